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
      - section: Guide
        contents:
          - 1_guide/01_tour.ipynb
          - 1_guide/02_which_method.ipynb
          - 1_guide/03_new_rows.ipynb
          - 1_guide/04_your_data.ipynb
          - 1_guide/05_large_matrices.ipynb
          - 1_guide/06_gaps.ipynb
          - 1_guide/07_rules.ipynb
          - 1_guide/08_checking.ipynb
          - 1_guide/10_redundancy.ipynb
          - 1_guide/11_targets.ipynb
          - 1_guide/12_groups.ipynb
          - 1_guide/13_covariances.ipynb
          - 1_guide/14_kernels.ipynb
          - 1_guide/20_api.ipynb
          - 1_guide/21_notation.ipynb
      - section: The paper
        contents:
          - 2_paper/10_lemma.ipynb
          - 2_paper/20_backends.ipynb
          - 2_paper/21_dual_set.ipynb
          - 2_paper/30_adaptive.ipynb
          - 2_paper/31_runs.ipynb
          - 2_paper/32_bounds.ipynb
          - 2_paper/40_experiments.ipynb
          - 2_paper/41_schedules.ipynb
      - section: Studies
        contents:
          - 3_studies/01_sensors.ipynb
          - 3_studies/02_gene_panel.ipynb
          - 3_studies/03_questionnaire.ipynb
          - 3_studies/04_which_benchmarks.ipynb
          - 3_studies/05_benchmarks.ipynb
          - 3_studies/06_at_scale.ipynb
          - 3_studies/07_new_rows_benchmark.ipynb
          - 3_studies/08_reading.ipynb
          - 3_studies/11_applications.ipynb
          - 3_studies/12_gaps_benchmark.ipynb
          - 3_studies/13_rules_benchmark.ipynb
          - 3_studies/14_questions_benchmark.ipynb
          - 3_studies/15_kernels_benchmark.ipynb
          - 3_studies/17_datasets.ipynb
      - section: Inside
        contents:
          - section: The search
            contents:
              - 4_search/00_search.ipynb
              - 4_search/01_pivots.ipynb
              - 4_search/02_tableau.ipynb
              - 4_search/03_exchange.ipynb
              - 4_search/04_sources.ipynb
              - 4_search/05_plan.ipynb
              - 4_search/06_moves.ipynb
              - 4_search/07_allowed.ipynb
              - 4_search/08_problem.ipynb
              - 4_search/09_group_search.ipynb
              - 4_search/10_cover.ipynb
              - 4_search/11_exact.ipynb
              - 4_search/12_cholesky.ipynb
              - 4_search/13_starts.ipynb
              - 4_search/14_landmark_search.ipynb
              - 4_search/16_rules.ipynb
              - 4_search/17_completion.ipynb
              - 4_search/18_substitutes.ipynb
              - 4_search/20_rank.ipynb
              - 4_search/21_goals.ipynb
          - section: The matrix
            contents:
              - 5_matrix/01_matrix.ipynb
              - 5_matrix/02_sparse.ipynb
              - 5_matrix/03_striped.ipynb
              - 5_matrix/04_cluster.ipynb
              - 5_matrix/05_factor.ipynb
              - 5_matrix/06_span.ipynb
              - 5_matrix/07_singular.ipynb
              - 5_matrix/08_residual.ipynb
              - 5_matrix/09_packed.ipynb
          - section: The intake
            contents:
              - 6_intake/00_matching.ipynb
              - 6_intake/01_options.ipynb
              - 6_intake/02_frames.ipynb
              - 6_intake/03_fields.ipynb
              - 6_intake/04_containers.ipynb
              - 6_intake/05_keys.ipynb
              - 6_intake/06_gaps.ipynb
              - 6_intake/07_scaling.ipynb
              - 6_intake/13_inner_products.ipynb
              - 6_intake/14_outcomes.ipynb
              - 6_intake/15_factor_model.ipynb
              - 6_intake/16_modelled.ipynb
              - 6_intake/17_axis.ipynb
              - 6_intake/18_rules.ipynb
              - 6_intake/19_constraints.ipynb
              - 6_intake/20_data.ipynb
          - section: The interface
            contents:
              - 7_interface/02_columns_for.ipynb
              - 7_interface/04_held_out.ipynb
              - 7_interface/05_request.ipynb
              - 7_interface/06_choose.ipynb
              - 7_interface/08_select.ipynb
              - 7_interface/09_cur.ipynb
              - 7_interface/10_cautions.ipynb
              - 7_interface/11_allowed_by.ipynb
              - 7_interface/14_estimator.ipynb
              - 7_interface/15_nystroem.ipynb
              - 7_interface/16_explorer.ipynb
              - 7_interface/17_cli.ipynb
              - 7_interface/18_main.ipynb
              - 7_interface/20_rule_flags.ipynb
          - section: Files
            contents:
              - 8_files/01_limits.ipynb
              - 8_files/02_numbers.ipynb
              - 8_files/03_text.ipynb
              - 8_files/04_header.ipynb
              - 8_files/05_roles.ipynb
              - 8_files/06_layout.ipynb
              - 8_files/07_body.ipynb
              - 8_files/08_tables.ipynb
              - 8_files/09_formats.ipynb
              - 8_files/10_sheets.ipynb
              - 8_files/11_market.ipynb
              - 8_files/12_genotypes.ipynb
              - 8_files/13_vcf.ipynb
              - 8_files/14_cells.ipynb
              - 8_files/15_netcdf.ipynb
              - 8_files/16_recognise.ipynb
              - 8_files/17_readers.ipynb
              - 8_files/18_writers.ipynb
              - 8_files/19_dialects.ipynb
              - 8_files/20_doubts.ipynb
          - section: The result
            contents:
              - 9_result/01_shrinkage.ipynb
              - 9_result/02_fitted.ipynb
              - 9_result/03_new_values.ipynb
              - 9_result/05_selection.ipynb
              - 9_result/06_scoring.ipynb
              - 9_result/07_error_bars.ipynb
              - 9_result/08_predicting.ipynb
              - 9_result/09_reasons.ipynb
              - 9_result/10_display.ipynb
          - section: Stored formats
            contents:
              - 9_stored/01_versions.ipynb
              - 9_stored/02_old_names.ipynb
