"""The row of images in which the imaging examples end."""

import matplotlib.pyplot as plt


def save(name, panels, **limits):
    """Save ``panels``, a dictionary from titles to images, as the file ``name``."""
    figure, axes = plt.subplots(
        1, len(panels), figsize=(4 * len(panels), 4.4), layout="constrained"
    )
    for axis, (title, image) in zip(axes, panels.items(), strict=True):
        axis.imshow(image, cmap="gray", **limits)
        axis.set(title=title, xticks=[], yticks=[])
    figure.savefig(name)
    print(f"saved {name}")
