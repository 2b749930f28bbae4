solver_sources = files(
  'api.c', 'describe.c', 'prepare.c', 'publish.c', 'run.c',
  'expression/compile.c', 'expression/derive.c', 'expression/graph.c', 'expression/parse.c',
  'options/case_file.c', 'options/monitor.c', 'options/options.c', 'options/table.c',
  'options/values.c',
  'problem/data.c', 'problem/domain.c', 'problem/groups.c', 'problem/input_mesh.c',
  'problem/probes.c', 'problem/settle.c',
  'solve/conjugate_gradients.c', 'solve/cycle.c', 'solve/discretisation.c', 'solve/load.c',
  'solve/memory_plan.c', 'solve/multigrid.c', 'solve/stopping.c',
  'estimate/estimator.c', 'estimate/fluxes.c', 'estimate/pollution.c', 'estimate/quantities.c',
  'adapt/adaptation.c', 'adapt/marking.c', 'adapt/refinement.c',
  'output/checkpoint.c', 'output/json.c', 'output/mesh_description.c', 'output/option_json.c',
  'output/report.c', 'output/vtk_array.c', 'output/vtu.c',
)
