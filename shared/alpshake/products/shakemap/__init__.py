"""The products that follow USGS ShakeMap's formats."""
