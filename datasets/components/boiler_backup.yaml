description: Diesel boiler, 100 kW, with an assumed price and rate of failure
list: boilers
kind: boiler_gas
fuel: diesel
