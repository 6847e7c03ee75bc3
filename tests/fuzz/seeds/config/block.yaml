gateway: g
state_dir: state
spool_size: 1.5 MiB
http: {listen: "[::1]:8485"}
mqtt: {url: "mqtts://broker:8883", prefix: a/b, qos: 0, keepalive: 30s, username: u, password_env: P, tls: {ca_file: ca}}
x-mpc: &mpc {model: azbil-mpc, writable: [setpoint, mode], limits: {setpoint: [0, 1.5], mode: [closed]}}
buses:
  gas:
    port: /dev/ttyUSB0
    baud: 9600
    format: 8E1
    defaults: {poll: 0.5 s, deadband: {flow: 0.1}, settings_poll: off}
    stations:
      argon: {<<: *mpc, address: 010, memory: ram, gap: 5ms}
      exhaust: {model: azbil-cms, address: 1, points: [flow, lifetime_total], publish: always}
