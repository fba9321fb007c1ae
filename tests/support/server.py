"""What Prefect's server holds about a flow run."""

from support.web import ask, eventually

_ENDED = ("COMPLETED", "FAILED", "CANCELLED", "CRASHED")


def records(url, flow_run_id):
    """Of the run and its subflows, by kind. Prefect stores tasks, logs and events a moment after the run ends."""

    def look():
        flows = [ask(f"{url}/flow_runs/{flow_run_id}")]
        flows += ask(f"{url}/flow_runs/filter", {"flow_runs": {"parent_flow_run_id": {"any_": [flow_run_id]}}})
        ids = {"any_": [flow["id"] for flow in flows]}
        tasks = ask(f"{url}/task_runs/filter", {"flow_runs": {"id": ids}})
        logs = ask(f"{url}/logs/filter", {"logs": {"flow_run_id": ids}})
        runs = [("flow", flow) for flow in flows] + [("task", task) for task in tasks]
        events = [event for kind, run in runs for event in _events(url, f"prefect.{kind}-run.{run['id']}")]
        ended = {event["resource"]["prefect.resource.id"][-36:] for event in events if _is_end(event)}
        last_words = any(log["flow_run_id"] == flow_run_id and "Finished in state" in log["message"] for log in logs)
        steps = [run for kind, run in runs if kind == "flow" or not run["state"]["state_details"]["child_flow_run_id"]]
        if not (last_words and all(run["id"] in ended and run["state_type"] in _ENDED for run in steps)):
            return None
        states = [state for kind, run in runs for state in ask(f"{url}/{kind}_run_states/?{kind}_run_id={run['id']}")]
        artifacts = ask(f"{url}/artifacts/filter", {"artifacts": {"flow_run_id": ids}})
        return {
            "flows": flows,
            "tasks": tasks,
            "states": states,
            "logs": logs,
            "events": events,
            "artifacts": artifacts,
        }

    return eventually(look, 60)


def _events(url, resource):
    return ask(f"{url}/events/filter", {"filter": {"resource": {"id": [resource]}}})["events"]


def _is_end(event):
    return event["resource"].get("prefect.state-type") in _ENDED
