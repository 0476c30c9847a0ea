description: Typical year for Miami, Florida (TMY2)
pvlib_file: 12839.tm2
