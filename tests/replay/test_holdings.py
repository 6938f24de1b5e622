from alpshake_services.replay.holdings import load_folder

STREAM = """<stream code="{code}" datalogger="logger" sensor="{sensor}">
<start>2020-01-01T00:00:00Z</start><sampleRateNumerator>100</sampleRateNumerator>
<sampleRateDenominator>1</sampleRateDenominator><depth>0</depth><azimuth>0</azimuth><dip>0</dip>
<gain>1000</gain><gainFrequency>1</gainFrequency><gainUnit>M/S</gainUnit></stream>"""
SENSOR = """<sensor publicID="{name}" response="{name}-paz"><unit>M/S</unit></sensor>
<responsePAZ publicID="{name}-paz"><type>A</type><gain>1000</gain><gainFrequency>1</gainFrequency>
<normalizationFactor>1</normalizationFactor><normalizationFrequency>1</normalizationFrequency>
<numberOfZeros>1</numberOfZeros><numberOfPoles>1</numberOfPoles><zeros>(0,0)</zeros>
<poles>{poles}</poles></responsePAZ>"""
PLACE = """<start>2020-01-01T00:00:00Z</start><latitude>46</latitude><longitude>8</longitude>
<elevation>500</elevation>"""
SIMULATED_INVENTORY = f"""<?xml version="1.0"?>
<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11" version="0.11"><Inventory>
{SENSOR.format(name="sound", poles="(-0.037,0)")}{SENSOR.format(name="cut", poles="(-0.037,")}
<datalogger publicID="logger"><gain>1</gain></datalogger>
<network publicID="n" code="XX"><start>2020-01-01T00:00:00Z</start>
<station publicID="s" code="A">{PLACE}<sensorLocation publicID="l" code="">{PLACE}
{STREAM.format(code="HHE", sensor="sound")}{STREAM.format(code="HHN", sensor="cut")}
{STREAM.format(code="HHZ", sensor="sound")}
</sensorLocation></station></network></Inventory></seiscomp>"""


def test_one_bad_channel_of_a_seiscomp_inventory_costs_only_itself(tmp_path):
    (tmp_path / "inventory.xml").write_text(SIMULATED_INVENTORY)
    warnings = []
    roots = load_folder(tmp_path, False, warnings.append).inventories
    assert [one.get("code") for root in roots for one in root.iter("{*}Channel")] == ["HHE", "HHZ"]
    assert "XX.A..HHN, which is left out" in warnings[0]
