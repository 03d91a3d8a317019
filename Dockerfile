FROM python:3.13-slim

ENV PORT=8050 EDYN_DATA_DIR=/data WEB_CONCURRENCY=2
RUN useradd --uid 10001 edyn && install -d -o edyn /data

WORKDIR /app
COPY requirements.txt ./
RUN python -m venv venv && venv/bin/pip install --no-cache-dir -r requirements.txt
COPY app.py gunicorn.conf.py ./
COPY assets assets
COPY callbacks callbacks
COPY edyn_core edyn_core
COPY layouts layouts

USER edyn
VOLUME /data
EXPOSE 8050
HEALTHCHECK --start-period=60s CMD python -c "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:$PORT/health', timeout=20)"
CMD ["sh", "-c", "exec venv/bin/gunicorn app:server --bind ${HOST:-0.0.0.0}:$PORT"]
