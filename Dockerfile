FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    NUMBA_CACHE_DIR=/var/cache/mimoplace

WORKDIR /src
COPY requirements/runtime.txt requirements/
RUN pip install --no-cache-dir -r requirements/runtime.txt
COPY pyproject.toml README.md ./
COPY core core
COPY worker worker
COPY service service
RUN pip install --no-cache-dir --no-deps . \
    && useradd --uid 10001 --create-home mimoplace \
    && install -d -o mimoplace /data /var/cache/mimoplace

USER 10001
WORKDIR /data
# Compiles the kernels into the image. On another model of processor, a worker compiles them again.
RUN ["python", "-c", "from mimoplace.solve import warm_up; warm_up()"]

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=90s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]

ENTRYPOINT ["mimoplace"]
CMD ["serve", "--host", "0.0.0.0", "--data-dir", "/data"]
