"""What every part needs: errors, files, compiled code, random draws, estimates. Not public."""
