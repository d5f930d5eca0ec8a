import numpy as np

from tests.samples import frame, long_csv, squares


def test_imports_and_borrowed_estimates_are_shown(chromium, sitegen, tmp_path):
    few = 1.0 * (np.arange(90) % 3 == 0)
    header, *rows = long_csv(frame(A=np.full(90, 200.0), B=few, C=np.full(90, 300.0))).splitlines()
    rows = [f"{row},{50 * ('A' in row.split(','))}" for row in rows]
    (tmp_path / "counts.csv").write_text("\n".join([f"{header},imported", *rows]))
    (tmp_path / "shapes.geojson").write_text(squares("ABC"))
    (tmp_path / "sitegen.toml").write_text(
        '[[atlas]]\nid = "own"\ncounts = "counts.csv"\nboundaries = "shapes.geojson"\nneighbours = "borders"'
    )
    sitegen("build", "--out", "public")
    with chromium.new_context() as context:
        page = context.new_page()
        for code, note, words in (
            ("A", "#imports", "Of which imported: 50"),
            ("B", "#borrowed", "From the wider trend"),
        ):
            page.goto((tmp_path / f"public/own/{code}/index.html").as_uri())
            page.wait_for_selector(".chart[data-ready]")
            page.locator(".panels").press("End")
            assert words in page.inner_text(".tip")
            assert page.locator("#imports, #borrowed").count() == page.locator(note).count() == 1
            assert ("of which imported" in (tmp_path / f"public/own/{code}/figure.svg").read_text()) == (code == "A")
        page.goto((tmp_path / "public/own/index.html").as_uri())
        assert "from the wider trend" in page.inner_text("tr[data-id=B]")
