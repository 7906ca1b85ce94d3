"""The codes that `warn` gives to problems, with the meaning and the remedy of each."""

PROBLEMS = {
    "arenas-doubtful": (
        "Most detections lie outside the arenas, or are larger than theirs.",
        "Check the outlines in the report, and give `--arenas` a table.",
    ),
    "calibration-mismatch": (
        "Too few fish match between the cameras, or their rays miss each other widely.",
        "Check the cameras' names, and that the rig is this recording's.",
    ),
    "camera-moved": (
        "A camera was knocked or, in 3D, moves all the time. This is not corrected.",
        "Track the parts separately, and refine the rig for the later one.",
    ),
    "chapters-not-continuous": (
        "The picture jumps where two files join.",
        "If they are separate recordings, track each by itself.",
    ),
    "clock-jumped": (
        "The timestamps restart or jump too far to be believed, so no time is counted there.",
        "Split the recording there.",
    ),
    "corners-misordered": (
        "The marked corners put the floor above the surface in the picture.",
        "Check their order.",
    ),
    "detections-beyond-end": (
        "Given detections go past the last frame. Those are left out.",
        "Check that they are this recording's.",
    ),
    "detections-fractional": (
        "Given positions look like fractions of a picture of unknown size.",
        "Give the footage or `--rig`.",
    ),
    "detector-fallback": (
        "`general` could not be loaded, so a detector was used that may find fewer fish.",
        "Install the extra `learn`, or give `--detector learned`.",
    ),
    "few-fish": (
        "The tracks cover under 75% of `--fish`, or far more things move like fish than are "
        "tracked.",
        "Watch the overlay. Check `--fish`, or try `--detector`, `--set` or `--roi`.",
    ),
    "folder-unreadable": (
        "A subfolder of pictures could not be listed, and is left out.",
        "Check its permissions.",
    ),
    "footage-truncated": (
        "There are fewer frames than the header or the description says. Those are used.",
        "Copy the file again.",
    ),
    "frames-damaged": (
        "The decoder concealed errors, so pictures may be smeared.",
        "Copy the file again, or check the tracks there.",
    ),
    "frames-lost": (
        "Timestamps or file names skip, or frames cannot be decoded. The rest keep their times.",
        "Check the ids across the gap.",
    ),
    "frames-misnumbered": (
        "One table of points starts at frame 0 and another at 1. They are paired as written.",
        "Number them alike.",
    ),
    "identities-doubtful": (
        "Some fish do not clearly look like one fish of `--identities`.",
        "Check that they are the same fish, filmed in the same way.",
    ),
    "image-ids-assumed": (
        "An exported result does not say where in a dataset its input lies.",
        "Give `--truth` with the truth's COCO export.",
    ),
    "lens-ambiguous": (
        "A lens has four distortion coefficients and names no model. It is read as a pinhole.",
        "Give the file as `FILE:fisheye` or `FILE:pinhole`.",
    ),
    "lens-scaled": (
        "The footage has the calibration's shape but another size, and the lens is scaled to fit.",
        "If the footage is a part of the sensor, give `--sensor-offset`.",
    ),
    "no-3d": (
        "Only one camera has detections, so there are no 3D tracks.",
        "Check the other cameras' footage and `--roi`.",
    ),
    "not-synchronised": (
        "No time offset makes the cameras' rays meet, which a wrong calibration also causes; the "
        "offset changes part-way; or calibration footage differs in length.",
        "Give `--offset`, or track the recording in parts.",
    ),
    "picture-unreadable": (
        "Damaged or unsupported pictures were left out.",
        "Copy them again, or convert them to JPEG or PNG.",
    ),
    "rate-assumed": ("No frame rate is stated, and 30 is assumed.", "Give `--fps`."),
    "rate-variable": (
        "Frames lie more than two periods from any regular rate.",
        "Convert the video to a constant rate.",
    ),
    "rays-disagree": (
        "The rays of points to be triangulated miss each other widely.",
        "Check the cameras' names, the ids and the rig.",
    ),
    "units-doubtful": (
        "The size of a board or a tank looks like millimetres or metres.",
        "Give it in centimetres.",
    ),
}
