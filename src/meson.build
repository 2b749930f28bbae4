solver_sources = files(
  'api.c', 'audience.c', 'case_file.c', 'checkpoint.c', 'course.c', 'describe.c',
  'discretisation.c', 'domain.c', 'estimator.c', 'expression_compile.c', 'expression_derive.c',
  'expression_graph.c', 'expression_parse.c', 'fluxes.c', 'groups.c', 'json.c', 'load.c',
  'marking.c', 'multigrid.c', 'option_values.c', 'options.c', 'pollution.c', 'prepare.c',
  'problem_data.c', 'problem_mesh.c', 'quantities.c', 'refinement.c', 'report.c', 'run.c',
  'sizing.c', 'vtk_array.c', 'vtu.c',
)
