# yaml-language-server: $schema=multidrop.schema.json
#
# Find your instruments:  multidrop scan /dev/ttyUSB0
# List a model's points:  multidrop points azbil-mpc
# Check this file:        multidrop check -c /etc/multidrop/multidrop.yaml
# Every key is described in docs/configuration.md.

# gateway: line-3               # topics begin multidrop/<gateway>; the default is the host name
state_dir: /var/lib/multidrop

mqtt:
  url: mqtt://localhost:1883    # or mqtts://
  # username: line-3
  # password_file: multidrop.password   # beside this file; for the service, only root need read it

# http: {listen: 127.0.0.1:8485}        # the status page

buses:
  main:
    port: /dev/ttyUSB0          # a name in /dev/serial/by-id survives replugging
    baud: 19200
    format: 8E1
    stations:
      flow:
        model: azbil-mpc
        address: 1
        # A station is read-only until you name what may be written.
        # writable: [setpoint, mode]
        # limits: {setpoint: [0, 15]}
