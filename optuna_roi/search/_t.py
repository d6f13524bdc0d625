import os, json
_V = json.loads(os.environ.get("T", "{}"))
def T(name, default):
    return _V.get(name, default)
