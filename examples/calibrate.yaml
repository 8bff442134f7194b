# windzfo calibrate examples/calibrate.yaml
# Seventy days of generated SCADA: wakes that are not FLORIS's, terrain, outages, and vanes that are
# off north. That of T03 jumps by 25° on 10 February.
farm:
  layout: {x: [0, 420, 800, 150, 610, 1080], y: [0, 90, -60, 480, 560, 430]}
  turbine: ../windzfo/cli/starter_files/vestas_v80.yaml
scada: data/scada.csv.gz
