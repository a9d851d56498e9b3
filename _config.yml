title: The adaptive nature of liquidity taking
author: the lobcore developers
copyright: "2026"

# The one place for the repository's address, as https://github.com/OWNER/NAME. Once it is set,
# the pages gain their repository, Colab and Binder buttons.
repository:
  url: ""
  branch: main

exclude_patterns: [".*", _lab, dist, lobcore, tests]

# The extension in book/_ext executes the chapters, with a cache that knows about lobcore's
# source and the data, and hands them to Jupyter Book with their outputs.
execute:
  execute_notebooks: "off"

html:
  favicon: book/_ext/lobbook/static/logo.svg

bibtex_bibfiles: [book/references.bib]

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx-mathjax-offline]
  local_extensions:
    lobbook: book/_ext
  recursive_update: true
  config:
    include_patterns: [book/*.md, notebooks/*.py]
    nb_custom_formats:
      .py: [nbformat.reads, {as_version: 4}]
    myst_enable_extensions: [colon_fence, deflist, dollarmath]
    myst_dmath_double_inline: true
    myst_heading_anchors: 3
    numfig: false
    # Extensions append to this. Sphinx's own default would grow with each build of a preview.
    templates_path: []
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    napoleon_use_ivar: true
    default_role: literal
    toc_object_entries_show_parents: hide
    html_use_index: false
    html_domain_indices: false
    html_show_copyright: false
    html_context:
      default_mode: auto
    html_theme_options:
      navbar_persistent: []
      use_fullscreen_button: false
