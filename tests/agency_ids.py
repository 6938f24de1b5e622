"""Event ids in the forms that agencies give them."""

SED = "smi:ch.ethz.sed/sc25a/Event/2026errxzt"
INGV = "smi:webservices.ingv.it/fdsnws/event/1/query?eventId=863301"
USGS = "quakeml:earthquake.usgs.gov/fdsnws/event/1/query?eventid=us7000abcd&format=quakeml"
