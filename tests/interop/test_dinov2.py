"""Our forward pass of DINOv2 against that of `transformers`."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")


def test_the_backbone_computes_what_transformers_does():
    from tracking.detection.general.backbone import BLOCKS, Backbone
    from tracking.detection.general.backbone_file import BACKBONE, backbone_file

    images = np.random.default_rng(0).integers(0, 256, (1, 84, 126, 3), np.uint8)
    pixels = (images / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)
    with torch.no_grad():
        states = transformers.AutoModel.from_pretrained(BACKBONE)(
            torch.tensor(pixels).float().permute(0, 3, 1, 2), output_hidden_states=True
        ).hidden_states
    blocks = [torch.nn.functional.layer_norm(states[n][:, 1:], (384,), eps=1e-6) for n in BLOCKS]
    ours = Backbone(backbone_file(), torch.float32)(images).flatten(1, 2).cpu()
    assert ours.numpy() == pytest.approx(torch.cat(blocks, dim=2).numpy(), abs=2e-3)
