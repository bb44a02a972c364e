"""Each kind of sensor has a folder, with its model, its noise, its `Sensor` and its `Witness`."""
