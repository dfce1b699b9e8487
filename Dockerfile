FROM python:3.12-slim AS build
COPY pyproject.toml constraints.txt README.md /src/
COPY bubblecall /src/bubblecall
RUN python -m venv /opt/bubblecall \
    && /opt/bubblecall/bin/pip install --no-cache-dir --only-binary :all: --constraint /src/constraints.txt /src

FROM python:3.12-slim
COPY --from=build /opt/bubblecall /opt/bubblecall
# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --create-home bubblecall \
    && install --directory --owner bubblecall --group bubblecall --mode 700 /data /cache
# Kernels are compiled for the processor that runs them, so they go in a volume and not in the image.
ENV PATH=/opt/bubblecall/bin:$PATH \
    BUBBLECALL_DATA_DIR=/data \
    BUBBLECALL_CACHE_DIR=/cache \
    BUBBLECALL_ACCOUNTS=true \
    BUBBLECALL_LOG_FORMAT=json
USER 10001
WORKDIR /data
VOLUME ["/data", "/cache"]
EXPOSE 8000
ENTRYPOINT ["bubblecall"]
CMD ["serve", "--host", "0.0.0.0"]
