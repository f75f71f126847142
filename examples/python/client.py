"""Solves a knapsack, or the JSON instance that is named, on a cluster. docs/modelling.md says how to generate pleach.v1."""

import json
import math
import os
import sys
import tomllib
from pathlib import Path

import grpc
import zstandard
from pleach.v1 import job_pb2, model_pb2, service_pb2, service_pb2_grpc

CHUNK_BYTES = 1 << 20


def connect(access_file: Path) -> service_pb2_grpc.CoordinatorStub:
    access = tomllib.loads(access_file.read_text(encoding="utf-8"))
    credentials = grpc.composite_channel_credentials(
        grpc.ssl_channel_credentials(access["certificate"].encode()),
        grpc.access_token_call_credentials(access["token"]),
    )
    # The certificate that a coordinator makes is for the name "pleach", whatever its host.
    options = [("grpc.ssl_target_name_override", "pleach"), ("grpc.max_receive_message_length", 512 << 20)]
    return service_pb2_grpc.CoordinatorStub(grpc.secure_channel(access["address"], credentials, options))


def submit(coordinator: service_pb2_grpc.CoordinatorStub, name: str, model: model_pb2.Model) -> job_pb2.JobRef:
    header = service_pb2.SubmitHeader(name=name, options=job_pb2.JobOptions(time_limit=600))
    packed = zstandard.compress(model.SerializeToString())
    chunks = [model_pb2.Chunk(data=packed[at : at + CHUNK_BYTES]) for at in range(0, len(packed), CHUNK_BYTES)]
    parts = [service_pb2.SubmitPart(header=header), *(service_pb2.SubmitPart(chunk=chunk) for chunk in chunks)]
    return coordinator.Submit(iter(parts))


def knapsack(profits: list[float], weights: list[float], capacity: float) -> model_pb2.Model:
    count = len(profits)
    return model_pb2.Model(
        maximise=True,
        column_names=[f"item{index}" for index in range(count)],
        column_costs=profits,
        column_lower=[0] * count,
        column_upper=[1] * count,
        column_integer=[True] * count,
        column_semi=[False] * count,
        row_names=["capacity"],
        row_lower=[-math.inf],
        row_upper=[capacity],
        starts=[0, count],
        columns=range(count),
        values=weights,
    )


def main() -> None:
    if len(sys.argv) > 1:
        name, text = sys.argv[1], Path(sys.argv[1]).read_text(encoding="utf-8-sig")
        model = model_pb2.Model(family=json.loads(text)["problem"], instance=text)
    else:
        name, model = "knapsack", knapsack([10, 13, 7, 8], [5, 7, 3, 4], 12)
    coordinator = connect(Path(os.environ.get("PLEACH_ACCESS") or Path.home() / ".pleach/access.toml"))
    job = submit(coordinator, name, model)
    for event in coordinator.Watch(job):
        if event.HasField("note"):
            print(event.note, file=sys.stderr)
    result = coordinator.GetResult(service_pb2.ResultRequest(job=job.id, wait=True, with_solution=True))
    status = job_pb2.JobStatus.Name(result.summary.status).removeprefix("JOB_STATUS_").lower()
    objective = result.summary.objective if result.summary.HasField("objective") else None
    print(json.dumps({"status": status, "objective": objective, "values": list(result.values)}))


if __name__ == "__main__":
    try:
        main()
    except grpc.RpcError as error:
        sys.exit(f"error: {error.details()}")
    except OSError as error:
        sys.exit(f"error: {error}")
