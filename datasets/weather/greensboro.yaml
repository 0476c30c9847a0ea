description: Typical year for Greensboro, North Carolina (TMY3)
pvlib_file: 723170TYA.CSV
