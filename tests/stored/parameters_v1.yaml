# A parameter file as the first release documents it. Every later release must accept it as it is.
file: data/solar_protection.csv
outcome: affected
cluster: class
size: size
group: arm
kind: binary
method: ml
interval: profile
comparison: wald
confidence_level: 0.9
seed: 7
title: Solar protection
encoding: utf-8
separator: ","
decimal: "."
header_row: 1
missing: [-999, unknown]
text: [class]
