"""Sphinx's settings for the manual's site. `make docs` builds it."""

project = html_title = "stirscan"
extensions = ["myst_parser"]
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_lexer("output", TextLexer)  # A block that shows what an example prints.
