"""The checked config, and the helpers of the rules."""

from snakemake.exceptions import WorkflowError
from snakemake.utils import update_config, validate

from triqs_avgpade import InputError, __version__, workflow_config


def with_file(given):
    """The config under `--config file=NAME`, or the default one unless another names the work."""
    given = dict(given)
    if "file" not in given and ("studies" in given or "archives" in given):
        return given
    path = given.pop("file", None) or workflow.source_path("../config/config.yaml")
    try:
        loaded = workflow_config.load_config(str(path))
    except InputError as error:
        raise WorkflowError(str(error)) from None
    update_config(loaded, given)
    return loaded


def checked(config):
    config = workflow_config.with_numbers(with_file(config))
    try:
        validate(config, "../schemas/config.schema.yaml")
    except WorkflowError as error:
        raise WorkflowError(workflow_config.schema_message(error.__context__ or error)) from None
    try:
        # A cluster job reads this file again, and need not repeat the slow checks.
        if workflow.is_main_process:
            workflow_config.check_meaning(config)
        return config, workflow_config.archives_by_name(config), workflow_config.series_by_name(config)
    except InputError as error:
        raise WorkflowError(str(error)) from None


CONFIG, ARCHIVES, SERIES = checked(config)
OUT = CONFIG["output"]
STUDIES = CONFIG["studies"]
FIGURES = [(name, figure) for name, study in STUDIES.items() for figure in study["figures"]]
WITH_TRANSPORT = [name for name, entry in ARCHIVES.items() if entry.get("transport")]
SUMMARIES = [
    f"{subject}/{name}"
    for name, series in SERIES.items()
    for subject in ["series"] + ["transport"] * bool(series.entry.get("transport"))
]


wildcard_constraints:
    function=r"[\w-]+",
    method=r"[\w-]+",
    study=r"[\w-]+",
    name=r"[\w-]+",
    point=r"[\w.+-]+",
    archive=r"[\w-]+(/[\w.+-]+)?",
    subject="series|transport",
    figure=r"\w+",
    noise=r"[\d.e-]+",


def atom_file_of(wildcards):
    function = CONFIG["functions"][wildcards.function]
    if function["model"] != "atom":
        return []
    from triqs_avgpade.models.atom import atom_file

    return str(atom_file(function["atom"]))


def point_of(wildcards):
    return SERIES[wildcards.name].points[wildcards.point]


def folders_of(wildcards):
    return [f"{OUT}/{wildcards.subject}/{wildcards.name}/{point}" for point in SERIES[wildcards.name].points]


def transport_entry(wildcards):
    name, _, point = wildcards.archive.partition("/")
    return workflow_config.for_transport(SERIES[name].points[point].entry if point else ARCHIVES[name])


def transport_inputs(wildcards):
    name, _, point = wildcards.archive.partition("/")
    if point:
        files = workflow_config.point_inputs(SERIES[name], point, workflow_config.for_transport)
        return {"result": f"{OUT}/series/{name}/{point}", "lattice": files}
    return {"result": f"{OUT}/own/{name}.h5", "lattice": workflow_config.lattice_files(transport_entry(wildcards))}


def runs_of(wildcards):
    """The function, noise level and method of each continuation in a study."""
    study = STUDIES[wildcards.study]
    return [
        (function, float(noise), method)
        for function in study["functions"]
        for noise in study["noise"]
        for method in study["methods"]
    ]


def models_of(wildcards):
    return [f"{OUT}/models/{function}.h5" for function, _, _ in runs_of(wildcards)]


def continued_of(wildcards):
    return [f"{OUT}/continued/{function}/{noise}/{method}.h5" for function, noise, method in runs_of(wildcards)]
