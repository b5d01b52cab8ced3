"""Adds the changelog and the examples to the site, so that links work there as in a checkout."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parent.parent


def on_files(files, config):
    for path in [ROOT / "CHANGELOG.md", *ROOT.glob("examples/*.*")]:
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    """In the site they are inside `docs/`, so a link to them climbs one folder less."""
    return re.sub(r"\.\./(examples/|CHANGELOG\.md)", r"\1", markdown)
