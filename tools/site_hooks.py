"""Let MkDocs use the pages outside docs/, whose links are written for the repository."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parent.parent
_OUTSIDE = ("LICENSE", "CITATION.cff", "sample_runs/*", "tests/reference/*")


def on_files(files: Files, config: Any) -> Files:
    files.append(File.generated(config, "index.md", abs_src_path=str(_ROOT / "README.md")))
    for path in sorted(path for pattern in _OUTSIDE for path in _ROOT.glob(pattern)):
        name = path.relative_to(_ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """In the site, docs/ is itself the root, and the README is its index."""
    if page.file.generated_by:
        return re.sub(r"\]\(((?:\.\./)*)docs/", r"](\1", markdown)
    to_root = "../" * page.file.src_uri.count("/")
    markdown = markdown.replace(f"]({to_root}../README.md", f"]({to_root}index.md")
    return markdown.replace(f"]({to_root}../", f"]({to_root}")
