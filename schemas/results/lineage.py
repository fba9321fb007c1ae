"""What a run records about itself."""

from orsaflow.schemas.declaration import Column, Table

RUN_ID = Column("run_id", "text", "Run", "The run's identifier")
_FILE = Column("file", "text", "File", "The file's name")

RUNS = Table(
    "runs",
    "One row for each run.",
    (RUN_ID,),
    (
        Column("name", "text", "Study", "The study's name"),
        Column("valuation_date", "date", "Valuation date", "The study's valuation date"),
        Column(
            "state",
            "text",
            "State",
            "running, completed, failed, cancelled if someone stopped it, or crashed if its process died",
            values=("running", "completed", "failed", "cancelled", "crashed"),
        ),
        Column("started_at", "timestamp", "Started", "In UTC"),
        Column("finished_at", "timestamp", "Finished", "In UTC").or_empty("until then"),
        Column("synthetic", "flag", "Synthetic", "Whether any input is generated data"),
        Column("seed", "integer", "Seed", "The study's seed"),
        Column("flow", "text", "Flow", "`study`, `sweep`, or the stage that was run alone"),
        Column("overrides", "text", "Changed keys", "The keys set for this run over the study file's, as JSON"),
        Column("rerun_of", "text", "Rerun of", "The run whose stored inputs it read").or_empty("otherwise"),
        Column("flow_run_id", "text", "Prefect flow run", "Prefect's identifier").or_empty("outside a flow"),
        Column("study", "text", "Resolved study", "The study with every default, as JSON"),
        Column("versions", "text", "Versions", "Of orsaflow, its source code, Python and the libraries, as JSON"),
        Column("error", "text", "Error", "Why the run failed").or_empty("otherwise"),
        Column("label", "text", "Label", "The name given to this run").or_empty("if it has none"),
        Column("changes", "text", "Changes", "Each changed key's old and new value, as JSON").or_empty(
            "in runs of older releases"
        ),
        Column("varied", "text", "Varied keys", "The values that a sweep gave each key, as JSON").or_empty("otherwise"),
    ),
)

SIGNATURES = Table(
    "signatures",
    "Who approved a run. Several people may sign one.",
    (RUN_ID, Column("signed_by", "text", "Signed by", "The name that was given")),
    (
        Column("signed_at", "timestamp", "Signed", "In UTC"),
        Column("note", "text", "Note", "The signer's own words").or_empty("if there are none"),
        Column("digest", "text", "Digest", "SHA-256 of the run's record, inputs and results"),
        Column("parts", "text", "Parts", "The same of each table, of the report and of this signature, as JSON"),
    ),
)

COMPARISONS = Table(
    "comparisons",
    "The bridges that the deployment `compare` has computed.",
    (Column("a", "text", "From", "The first run's identifier"), Column("b", "text", "To", "The second's")),
    (
        Column("steps", "text", "Steps", "The rows of `bridge`, as JSON"),
        Column("warnings", "text", "Warnings", "The bridge's own, as JSON"),
    ),
)

INPUTS = Table(
    "inputs",
    "The files that a run read. The workspace keeps each as `inputs/<sha256>`.",
    (Column("role", "text", "Used as", "The study key that names the file, or `study`"),),
    (
        _FILE,
        Column("path", "text", "Path", "Where the file was"),
        Column("sha256", "text", "SHA-256", "Hash of its bytes"),
        Column("bytes", "integer", "Bytes", "Its size", low=0),
        Column("synthetic", "flag", "Synthetic", "Whether its name has the word synthetic"),
    ),
)

WARNINGS = Table(
    "warnings",
    "What the signer should know about the run.",
    (Column("number", "integer", "No.", "Order of appearance", low=1),),
    (
        Column("message", "text", "Warning", "The warning"),
        Column("id", "text", "Kind", "The same for every warning of its kind").or_empty("in runs of older releases"),
        Column("arguments", "text", "Arguments", "The values in the message, as JSON").or_empty("with no id"),
        Column("page", "text", "Page", "`first` for one that the report's first page shows").or_empty("otherwise"),
    ),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    'Rows left out under `invalid_rows = "set-aside"`.',
    (_FILE, Column("line", "integer", "Line", "Line of the file, or row of the sheet", low=1)),
    (Column("cause", "text", "Cause", "Everything that is wrong with the row"),),
    personal=True,
)
