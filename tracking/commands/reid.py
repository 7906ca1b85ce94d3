"""`shoal reid`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from tracking.commands.options import AsJson, Overwrite, argument, option, print_json

if TYPE_CHECKING:
    from tracking.reid.identification import Identification

_KIND = "re-identification"


def reid(
    folder: Annotated[Path, argument("FOLDER", "Loose photos, or one subfolder per individual.")],
    query: Annotated[
        list[Path] | None, option("PATH", "A photo, or a folder of them, to look up. Repeatable.")
    ] = None,
    method: Annotated[
        str, option("NAME", "default, rootsift, sift, orb, xfeat, superpoint, elf or lomo.")
    ] = "default",
    threshold: Annotated[
        float | None, option("SCORE", "Score from which two photos show one animal.")
    ] = None,
    weights: Annotated[Path | None, option("FILE", "SuperPoint's weights.")] = None,
    metric: Annotated[
        str | None,
        option(
            "NAME",
            "For elf and lomo: euclidean, manhattan, cosine, or with --train kissme, "
            "ikissme, xqda, lssl or dns.",
        ),
    ] = None,
    train: Annotated[
        Path | None, option("DIR", "Other photos, sorted by individual, to learn a metric.")
    ] = None,
    out: Annotated[Path | None, option("DIR", "Folder for the report and the tables.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find which photos show the same animal.

    Loose photos are grouped. Photos sorted by individual are scored. With --query, photos are
    looked up in FOLDER, and the answer may be "new individual".

    The methods rootsift, sift, orb, xfeat and superpoint follow Pedersen
    (2023). They rank by the matches that pass a 0.8 ratio test, and accept a
    pair only if its homography's condition number is at most 100,000. They
    compare every pair, so they are slow on large folders. The first three take
    up to 1,024 keypoints at 640 px after CLAHE. xfeat needs the `xfeat` extra,
    and superpoint the `learn` extra and --weights. elf and lomo (Karpova and
    Haurum, 2018) describe the colour and texture of a levelled crop, and suit
    side views before a plain background. Their threshold is found on the sorted
    gallery.

    A gallery and the queries hold at most 10,000 photos each, at most 8 folders
    deep. HEIC, raw, blank and broken files are named and skipped. The report
    pictures at most 300 pairs, and candidates.csv lists every photo's ten best.
    Features are cached in ~/.cache/shoal/reid, or under $SHOAL_CACHE, at about
    150 kB a photo. The cache may be deleted at any time.

    Example: shoal reid catalogue --query today.jpg --out matches
    """
    from tracking.output import check_replaceable, output_folder
    from tracking.reid.identify import identify
    from tracking.reports.reid import write_identification

    if out is not None:
        check_replaceable(out, _KIND, overwrite=overwrite)
    result = identify(
        folder,
        query=query or (),
        method=method,
        threshold=threshold,
        weights=weights,
        metric=metric,
        train=train,
    )
    if out is not None:
        with output_folder(out, _KIND, overwrite=overwrite) as staged:
            write_identification(result, staged)
    if as_json:
        print_json(result.summary())
    else:
        _print(result)
        print(f"Report: {out / 'report.html'}" if out else "Add --out DIR to see the matches.")


def _print(result: "Identification") -> None:
    from tracking.reports.page import cell_text
    from tracking.reports.reid import headline

    for label, value in headline(result).items():
        print(f"{label:<16}{cell_text(value)}")
    summary = result.summary()
    for number, names in enumerate(summary.get("groups", []), 1):
        print(f"Group {number}: {', '.join(names)}")
    for answer in summary.get("queries", []):
        print(f"{answer['photo']}: {answer['answer']}")
        for row in answer["ranking"][:3]:
            print(f"  {row['rank']}. {row['candidate']}, score {row['score']:.2f}")
