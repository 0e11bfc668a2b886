project:
  type: website
  output-dir: _docs

format:
  html:
    theme: default # other themes ask for web fonts
    css: styles.css
    toc: true

website:
  title: adaptive-cssp
  description: The few real columns of a matrix that explain the rest
  page-navigation: true
  navbar:
    background: light # on a dark bar, search results are unreadable
    search: true
  sidebar:
    style: floating
    collapse-level: 2
    contents:
      - text: Home
        href: index.ipynb
      - section: Guides
        contents: [00_tour.ipynb, 01_which_method.ipynb, 02_your_data.ipynb, 03_large_matrices.ipynb, 90_api.ipynb]
      - section: The paper
        contents: [38_adaptive.ipynb, 39_bounds.ipynb, 37_backends.ipynb, 32_dual_set.ipynb]
      - section: Measurements
        contents: [60_experiments.ipynb, 61_schedules.ipynb, 62_applications.ipynb, 63_benchmarks.ipynb, 51_datasets.ipynb]
      - section: Inside
        contents:
          - section: The search
            contents: [31_pivots.ipynb, 33_greedy.ipynb, 34_exchange.ipynb, 35_targets.ipynb, 36_shortlists.ipynb, 40_methods.ipynb, 41_select.ipynb, 42_cur.ipynb]
          - section: The operator
            contents: [10_matrix.ipynb, 11_sparse.ipynb, 12_striped.ipynb, 13_cluster.ipynb, 14_factor.ipynb, 15_span.ipynb, 16_singular.ipynb, 17_residual.ipynb]
          - section: In and out
            contents: [19_options.ipynb, 20_frames.ipynb, 21_gaps.ipynb, 22_intake.ipynb, 24_selection.ipynb]
          - section: Reading files
            contents: [43_files.ipynb, 44_numbers.ipynb, 45_text.ipynb, 46_header.ipynb, 47_tables.ipynb, 48_genotypes.ipynb, 49_formats.ipynb, 50_readers.ipynb]
          - section: Programs
            contents: [52_estimator.ipynb, 56_explorer.ipynb, 53_writers.ipynb, 54_cli.ipynb, 55_main.ipynb, 59_study.ipynb]
