"""gRPC health and reflection, from gRPC's own Python client."""

import tomllib
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc
from harness import Stage, main

SERVICE = "pleach.v1.Coordinator"


def check(stage: Stage) -> None:
    stage.coordinator()
    access = tomllib.loads(Path("client.toml").read_text())
    options = [("grpc.ssl_target_name_override", "pleach"), ("grpc.enable_http_proxy", 0)]
    credentials = grpc.ssl_channel_credentials(access["certificate"].encode())
    channel = stage.enter_context(grpc.secure_channel(access["address"], credentials, options))

    for service in ["", SERVICE]:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=service), timeout=60)
        assert answer.status == health_pb2.HealthCheckResponse.SERVING, answer

    ask = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo
    request = reflection_pb2.ServerReflectionRequest
    requests = [request(list_services=""), request(file_containing_symbol=SERVICE)]
    listing, source = ask(iter(requests), metadata=[("authorization", f"Bearer {access['token']}")], timeout=60)
    assert {SERVICE, "grpc.health.v1.Health"} <= {each.name for each in listing.list_services_response.service}
    assert b"GetHistory" in source.file_descriptor_response.file_descriptor_proto[0]
    assert ask(iter(requests), timeout=60).code() == grpc.StatusCode.UNAUTHENTICATED


if __name__ == "__main__":
    main(check)
