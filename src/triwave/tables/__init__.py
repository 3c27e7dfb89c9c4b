"""Users' tables as typed records. What is not understood is refused. Nothing here knows a case."""
