# Packs a binary that was built outside; `build` in this folder supplies it.
# The base needs libstdc++, and a glibc as new as the one that the binary was built with.
ARG BASE=debian:stable-slim
FROM ${BASE}

COPY pleach /usr/local/bin/pleach
# Running it here shows up a base that is too old. A new volume takes its owner from /state.
RUN chmod 755 /usr/local/bin/pleach && pleach --version && install -d -m 700 -o 10001 -g 10001 /state

USER 10001:10001
ENV PLEACH_ACCESS=/state/access.toml
EXPOSE 7711 7712
ENTRYPOINT ["pleach"]
CMD ["--help"]
