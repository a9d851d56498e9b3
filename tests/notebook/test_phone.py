import matplotlib.pyplot as plt
import pytest

from lobcore.notebook import phone, show


def panels(rows, columns, **options):
    figure, axes = plt.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        for n in range(4):
            ax.errorbar([0, 1], [n, 2 * n], 0.1, marker="s", label=f"A long name for curve {n}")
        ax.set_title("A title that is too long for a phone to show on one line")
    axes[0, 0].set_ylabel("Height")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    plt.close(figure)
    return figure, list(axes.flat)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "across"), [((1, 1), 1), ((1, 3), 1), ((2, 2), 1), ((2, 4), 2)])
def test_panels_keep_their_order_and_nothing_overlaps_or_leaves_the_picture(shape, across):
    figure, axes = panels(*shape)
    assert phone.narrow(figure) == (shape != (1, 1))
    figure.draw_without_rendering()
    corners = [(-round(ax.get_position().y0, 2), round(ax.get_position().x0, 2)) for ax in axes]
    assert corners == sorted(corners) and len({x for _, x in corners}) == across
    boxes = [part.get_tightbbox() for part in [*axes, *figure.legends]]
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)
    assert not any(one.overlaps(other) for n, one in enumerate(boxes) for other in boxes[:n])


def test_a_panel_that_shared_its_neighbours_scale_gets_its_own_labels():
    figure, (_, second) = panels(1, 2, sharey=True)
    assert not second.get_yticklabels()
    phone.narrow(figure)
    assert second.get_yticklabels() and second.get_ylabel() == "Height"


@pytest.mark.slow
def test_a_script_saves_the_narrow_picture_only_when_asked(tmp_path, monkeypatch):
    for wanted in ("", "1"):
        monkeypatch.setenv("LOBCORE_FOR_SITE", wanted)
        monkeypatch.setenv("LOBCORE_FIGURES", str(tmp_path / f"run{wanted}"))
        show(panels(1, 2)[0], caption="c", alt="a")
        widths = sorted(plt.imread(p).shape[1] for p in (tmp_path / f"run{wanted}").iterdir())
        assert widths == ([672, 1152] if wanted else [1152])
