gateway: line-1

mqtt:
  url: mqtt://mosquitto:1883

buses:
  gas:
    port: /dev/rs485
    baud: 19200
    format: 8E1
    stations:
      argon: {model: azbil-mpc, address: 1}
