"""One table of places, as two spreadsheets save it."""

CLEAN = "name,lon,lat,vs30\nZürich,8.5402,47.378,1105\nSion,7.36,46.233,320.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
