// Files that ship with Swarmfit, each with the entries of the form that suit it.

const PWP201 = { "model:single_diode.cells_in_series": "36", "model:single_diode.temperature_c": "45" };
const SCADA = "synthetic_scada.csv";

export const EXAMPLES = [
  { title: "Power curve of a synthetic turbine", file: SCADA, task: "fit", entries: { clean: "auto" } },
  { title: "Wind distribution of a synthetic site", file: SCADA, task: "fit", entries: { model: "weibull" } },
  { title: "I-V curve of a PV module", file: "pwp201.csv", task: "fit", entries: PWP201 },
  { title: "Three algorithms on a PV module", file: "pwp201.csv", task: "compare", entries: { ...PWP201, evaluations: "10000" } },
  { title: "Faults of a synthetic turbine", file: SCADA, task: "clean", entries: {} },
  { title: "Wind distribution by direction", file: SCADA, task: "batch", entries: { model: "weibull", group_by: "sector" } },
];
