# yaml-language-server: $schema=multidrop.schema.json
#
# A furnace line with every instrument family, on three adapters and a serial device server.

gateway: line-3
state_dir: /var/lib/multidrop
spool_size: 1GB

mqtt:
  url: mqtts://broker.example.com
  username: line-3
  password_file: multidrop.password
  home_assistant: true

http:
  listen: 127.0.0.1:8485

# Keys that begin with x- are ignored, which makes them a place for anchors.
x-flow-controller: &flow-controller
  model: azbil-mpc
  writable: [setpoint, mode, reset_total]
  deadband: {flow: 0.05}

buses:
  gas:
    port: /dev/serial/by-id/usb-FTDI_USB-RS485_Cable_FT0GAS-if00-port0
    baud: 9600
    format: 8E1
    stations:
      argon:
        <<: *flow-controller
        address: 1
        limits: {setpoint: [0, 15]}
      hydrogen:
        <<: *flow-controller
        address: 2
        limits:
          setpoint: [0, 2.5]
          mode: [closed, control]     # never wide open
      exhaust: {model: azbil-cms, address: 10, poll: 2s}

  furnace:
    port: /dev/serial/by-id/usb-FTDI_USB-RS485_Cable_FT0HEAT-if00-port0
    baud: 9600
    format: 7E1
    stations:
      zones:
        model: shimaden-mr13
        address: 1
        bcc: add
        take_control: true
        writable: [ch1_setpoint, ch2_setpoint, ch3_setpoint]
        limits:
          ch1_setpoint: &zone [0, 850]
          ch2_setpoint: *zone
          ch3_setpoint: *zone

  purge:
    port: /dev/serial/by-id/usb-FTDI_USB-RS485_Cable_FT0PURGE-if00-port0
    defaults:
      model: lintec-mc700
      writable: [setpoint, mode]
      unit: mL/min
      full_scale: 500
    stations:
      nitrogen: {address: 1}
      helium: {address: 2, full_scale: 200}
      purge-all:                      # one frame closes every valve on this bus
        address: all
        writable: [mode]
        limits: {mode: [closed]}

  alarms:
    port: tcp://192.0.2.20:4001
    baud: 9600
    format: 8E1
    defaults: {protocol: modbus-rtu, poll: 500ms, decimals: 1}
    stations:
      pressure: {model: yokogawa-mvhk, address: 1, unit: kPa}
      jacket: {model: yokogawa-mvtk, address: 2, unit: °C, writable: [alarm1_setpoint]}
