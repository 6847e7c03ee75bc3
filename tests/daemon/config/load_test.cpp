#include "daemon/config/load.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>

#include "base/environment.h"
#include "daemon/config/load_estimate.h"

namespace multidrop::config {
namespace {

using Cases = std::vector<std::pair<std::string, std::string>>;

const std::string mpc = "a: {model: azbil-mpc, address: 1}";
const std::string accepted = "accepted";

std::string bus(const std::string& stations, const std::string& keys = "baud: 9600, format: 8E1") {
  return fmt::format("buses: {{gas: {{port: /dev/x, stations: {{{}}}, {}}}}}\n", stations, keys);
}

std::string station(const std::string& model, const std::string& keys, int address = 1) {
  return bus(fmt::format("a: {{model: {}, address: {}, {}}}", model, address, keys), "");
}

std::string joined(const std::vector<std::string>& lines) {
  std::string text;
  for (const auto& line : lines) text += line + '\n';
  return text;
}

/// Gives each test a folder for the config's files, and an environment that is put back afterwards.
class LoadConfig : public testing::Test {
 protected:
  void SetUp() override {
    std::string name = testing::TempDir() + "config-XXXXXX";
    ASSERT_NE(mkdtemp(name.data()), nullptr);
    folder = name;
  }

  void TearDown() override {
    for (const auto& [name, value] : std::map(variables_)) set_variable(name, value);
    std::filesystem::remove_all(folder);
  }

  void set_variable(const std::string& name, const std::string& value) {
    variables_.emplace(name, environment(name.c_str()));
    setenv(name.c_str(), value.c_str(), 1);  // NOLINT(concurrency-mt-unsafe): these tests run one thread.
  }

  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((folder / name).parent_path());
    std::ofstream(folder / name) << text;
  }

  LoadedConfig load(const std::string& text, Secrets secrets = Secrets::read) const {
    return parse_config(text, folder / "f.yaml", secrets);
  }

  Config config(const std::string& text) const {
    auto loaded = load(text);
    if (!loaded.config) throw std::runtime_error(joined(loaded.errors));
    return *loaded.config;
  }

  std::vector<StationConfig> stations(const std::string& text) const {
    return config(text).buses.at(0).stations;
  }

  /// Each config must be accepted without a warning, or give exactly one error or warning with these words.
  void expect(const Cases& cases) const {
    for (const auto& [text, words] : cases) {
      const auto loaded = load(text);
      auto lines = loaded.errors;
      for (const auto& warning : loaded.warnings) lines.push_back(warning + " [warning]");
      if (lines.empty()) lines.push_back(accepted);
      EXPECT_TRUE(lines.size() == 1 && lines[0].contains(words) &&
                  lines[0].ends_with("[warning]") == words.ends_with("[warning]"))
          << text << "expected: " << words << "\ngot: " << joined(lines);
    }
  }

  std::filesystem::path folder;

 private:
  std::map<std::string, std::string> variables_;
};

std::string names(const StationConfig& station, const auto& points) {
  std::string text;
  for (const drivers::PointId point : points)
    text += (text.empty() ? "" : " ") + station.profile->points.at(point).name;
  return text;
}

const Limit& limit(const StationConfig& station, std::string_view point) {
  return station.limits.at(station.profile->find(point)->id);
}

TEST_F(LoadConfig, FillsInEveryDefault) {
  const auto all = config("gateway: line-3\n" + bus(mpc, ""));
  EXPECT_EQ(all.mqtt, (MqttConfig{.prefix = "multidrop/line-3", .client_id = "multidrop-line-3"}));
  EXPECT_FALSE(all.http);
  EXPECT_EQ(all.buses.at(0).port, (PortConfig{"/dev/x", {19200, {8, 'E', 1}}}));
  const auto& argon = all.buses.at(0).stations.at(0);
  EXPECT_EQ(std::tuple(argon.poll, argon.timeout, argon.retries, argon.gap), std::tuple(1s, 2s, 2, 10ms));
  EXPECT_NE(names(argon, argon.points).find("lifetime_total"), std::string::npos);
  EXPECT_FALSE(argon.may_write(*argon.profile->find("setpoint")));
}

TEST_F(LoadConfig, ReadsEveryStationKey) {
  const auto zones = stations(station("Shimaden-MR13",
                                      "poll: 0.5 s, settings_poll: off, points: [ch2_pv, ch1_pv], publish: "
                                      "Always, deadband: {ch1_pv: '0.5'}, "
                                      "heartbeat: 2min, writable: ch1_setpoint, limits: {ch1_setpoint: [0, "
                                      "850.5]}, take_control: yes, memory: RAM, "
                                      "eeprom_guard: false, timeout: 3s, retries: 5, gap: 20ms, bcc: XOR"))
                         .at(0);
  EXPECT_EQ(std::tuple(zones.poll, zones.heartbeat, zones.timeout, zones.retries, zones.gap),
            std::tuple(500ms, 2min, 3s, 5, 20ms));
  EXPECT_TRUE(!zones.settings_poll && zones.publish_always && zones.take_control && !zones.eeprom_guard);
  EXPECT_EQ(zones.memory, drivers::Memory::ram);
  EXPECT_EQ(names(zones, zones.points), "ch2_pv ch1_pv");
  EXPECT_EQ(names(zones, zones.writable), "ch1_setpoint");
  EXPECT_EQ(zones.deadband.at(zones.points.at(1)), Decimal(5, 1));
  EXPECT_EQ(limit(zones, "ch1_setpoint").range, (drivers::Range{Decimal(0), Decimal(8505, 1)}));
  EXPECT_EQ(zones.options, (drivers::ProtocolOptions{{"bcc", "xor"}, {"control_code", "stx-etx-cr"}}));
}

TEST_F(LoadConfig, ReadsTheGatewaysKeysWithPathsFromTheConfigsFolder) {
  write("ca.pem", "");
  const auto all = config(
      "state_dir: state\nspool_size: 2GB\nhttp: {listen: '[::1]:8485'}\n"
      "mqtt: {url: 'MQTTS://broker/', prefix: a/b/, client_id: me, qos: 0, keepalive: 1min, tls: {ca_file: "
      "ca.pem},\n"
      "  point_topics: true, require_expires: true, home_assistant: true}\n" +
      bus(mpc));
  EXPECT_EQ(all.state_dir, folder / "state");
  EXPECT_EQ(all.spool_size, 2'000'000'000U);
  EXPECT_EQ(all.http, (HttpConfig{{"::1", 8485}}));
  EXPECT_EQ(all.mqtt, (MqttConfig{{{{"broker", 8883}, true}},
                                  TlsConfig{folder / "ca.pem"},
                                  "a/b",
                                  "me",
                                  0,
                                  60s,
                                  "",
                                  "",
                                  true,
                                  true,
                                  false,
                                  false,
                                  true}));
}

TEST_F(LoadConfig, ReadsAListOfBrokersAndTheirLimits) {
  const auto mqtt =
      config(
          "mqtt: {url: ['ws://a', 'WSS://b/x/Y', 'ws://[::1]:9001/', 'tcp://c'], version: 5, retain: no,\n"
          "  max_packet_size: 128KiB, max_rate: 100, tls: {alpn: mqtt}}\n" +
          bus(mpc))
          .mqtt;
  EXPECT_EQ(mqtt.url(), "ws://a:80/mqtt, wss://b:443/x/Y, ws://[::1]:9001/, mqtt://c:1883");
  EXPECT_EQ(mqtt.version, MqttVersion::v5);
  EXPECT_FALSE(mqtt.retain);
  EXPECT_EQ(mqtt.max_packet_size, 131'072U);
  EXPECT_EQ(mqtt.max_rate, 100);
  EXPECT_EQ(mqtt.tls->alpn, std::vector<std::string>{"mqtt"});
  expect({{"mqtt: {url: []}\n" + bus(mpc), "empty"},
          {"mqtt: {url: ['mqtt://a', 'tcp://a:1883']}\n" + bus(mpc), "twice"},
          {"mqtt: {url: 'mqtt://a/path'}\n" + bus(mpc), "and no more"},
          {"mqtt: {url: 'ws://a/p?token=1'}\n" + bus(mpc), "no query"},
          {"mqtt: {version: 3}\n" + bus(mpc), "unknown value"},
          {"mqtt: {max_packet_size: 0}\n" + bus(mpc), "128"},
          {"mqtt: {max_rate: 0}\n" + bus(mpc), "max_rate"}});
}

TEST_F(LoadConfig, ReadsSparkplugAndRefusesTheNamesThatItForbids) {
  EXPECT_EQ(config("gateway: line-3\nsparkplug: {group: plant}\n" + bus(mpc)).sparkplug,
            (SparkplugConfig{"plant", "line-3"}));
  expect({{"sparkplug: {node: n}\n" + bus(mpc), "group"},
          {"sparkplug: {group: a/b}\n" + bus(mpc), "cannot hold"},
          {"sparkplug: {group: STATE}\n" + bus(mpc), "keeps for hosts"},
          {"sparkplug: {group: g, node: 'a+'}\n" + bus(mpc), "cannot hold"},
          {"sparkplug: {group: g, primary_host: 'a#'}\n" + bus(mpc), "cannot hold"},
          {"sparkplug: {group: g}\n" +
               bus("a: {model: azbil-mpc, address: 1}, A: {model: azbil-mpc, address: 2}"),
           "differ only in case"},
          {"mqtt: {plain_topics: false}\n" + bus(mpc), "nothing would be published"}});
}

TEST_F(LoadConfig, GivesTheSameBusHoweverItIsWritten) {
  const auto plain = config(bus("a: {model: azbil-mpc, address: 10, poll: 500ms}"));
  const auto loose =
      config("x-m: &m {model: AZBIL-MPC}\n" +
             bus("a: {<<: *m, address: 010}", "baud: '9600', format: 8e1, defaults: {poll: 0.5 s}"));
  EXPECT_TRUE(plain.buses == loose.buses);
}

TEST_F(LoadConfig, RefusesWhatCannotWorkOnTheWire) {
  const std::string meter = "b: {model: yokogawa-mvhk, address: 1, protocol: ";
  expect({
      {bus("a: {model: azbil-cms, address: 1}", "baud: 19200"),
       "azbil-cms on cpl cannot use 19200; it takes 2400, 4800 or 9600"},
      {bus(mpc, "format: 7N2"), "cannot use 7N2"},
      {bus(mpc, "format: 9E1"), "is not a format"},
      {bus(meter + "ladder}", "baud: 9600, format: 7E1"), "ladder needs 8 data bits"},
      {bus(mpc + ", b: {model: lintec-mc700, address: 2}", "format: 8N2"),
       "baud: it is needed, since azbil-mpc leaves the factory at 19200"},
      {station("azbil-cms", "", 100), "takes addresses from 1 to 99, not 100"},
      {station("azbil-mpc", "", 127), accepted},
      {station("lintec-mc700", "", 0), accepted},
      {station("yokogawa-mvhk", "", 0), "to broadcast, write \"all\""},
      {bus("a: {model: azbil-mpc, address: 0A}"), "write it in decimal"},
      {bus("a: {model: azbil-mpc, address: all}"), "cpl has no broadcast"},
      {bus("a: {model: yokogawa-mvhk, address: G3}"), "pclink has no groups"},
      {bus(mpc + ", b: {model: azbil-cms, address: 001}"), "duplicate address 1: station \"a\""},
      {bus("a: {model: yokogawa-mvhk, address: 1}, " + meter + "pclink-sum}"), "duplicate address 1"},
      {bus(mpc + ", " + meter + "modbus-rtu}"), accepted},
      {station("azbil-mpc", "protocol: ladder"), "station \"a\": protocol: "},
      {station("azbil-mpc", "bcc: xor"), "cpl has no such setting"},
      {station("azbil-mpc", "valve_type: normally-open"), "station \"a\": valve_type: "},
      {station("yokogawa-mvtk", ""), "station \"a\": decimals: "},
  });
}

TEST_F(LoadConfig, RefusesTwoBusesOnOnePortByAnyName) {
  std::filesystem::create_symlink("/dev/null", folder / "link");
  const auto two = [](std::string_view first, std::string_view second, std::string_view name = "b") {
    return fmt::format(
        "buses: {{one: {{port: '{}', stations: {{{}}}}}, two: {{port: '{}', stations: {{{}{}}}}}}}", first,
        mpc, second, name, mpc.substr(1));
  };
  expect({{two("/dev/null", "link"), "bus \"one\" is on the same port"},
          {two("tcp://Server:4001", "TCP://server:04001"), "bus \"one\" is on the same port"},
          {two("tcp://server:4001", "tcp://server:4002"), accepted},
          {two("/dev/x", "tcp://server"), "tcp://host:port"},
          {two("/dev/x", "/dev/y", "a"), "bus \"one\" has a station of the same name"}});
}

TEST_F(LoadConfig, WarnsOfAPortThatLacksItsFolderOrScheme) {
  std::filesystem::create_symlink("unplugged", folder / "link");
  const auto on = [](std::string_view port) {
    return fmt::format("buses: {{gas: {{port: '{}', stations: {{{}}}}}}}", port, mpc);
  };
  expect({{on("ttyUSB0"), "in full, such as /dev/ttyUSB0 [warning]"},
          {on("COM3"), "in full, such as /dev/ttyUSB0 [warning]"},
          {on("192.0.2.5:4001"), "write tcp://192.0.2.5:4001 [warning]"},
          {on("./line"), accepted},
          {on("link"), accepted}});
}

TEST_F(LoadConfig, ListsTheKeysWhenNoneIsNearAnUnknownOne) {
  expect({{bus(mpc, "parity: even"),
           "unknown key \"parity\"; use port, echo, rs485, defaults, stations, baud or format"}});
}

TEST_F(LoadConfig, RefusesNamesThatWouldBreakATopic) {
  const auto named = [](const std::string& name) { return bus('"' + name + '"' + mpc.substr(1)); };
  for (const auto* name : {"a/b", "a+", "#", "status", "stats", "", " a", R"(a\nb)", R"(a\0)", R"(\u0085x)",
                           R"(\uFFFF)", R"(\uFDD0)", R"(\U0001FFFE)"}) {
    EXPECT_FALSE(load(named(name)).config) << name;
  }
  expect({{named("炉 1 <b>"), accepted},
          {named(std::string(129, 'a')), "cannot be longer than 128 bytes"},
          {"gateway: a/b\n" + bus(mpc), "gateway: the name cannot hold \"/\""},
          {"mqtt: {prefix: 'a/#'}\n" + bus(mpc), "cannot hold \"#\""},
          {"mqtt: {prefix: $SYS/a}\n" + bus(mpc), "cannot begin with \"$\""},
          {"mqtt: {prefix: a//b}\n" + bus(mpc), "empty level"}});
}

TEST_F(LoadConfig, RefusesAConfigWithNothingToPoll) {
  expect({{"", "the key \"buses\" is missing"},
          {"buses:", "at least one bus"},
          {"buses: [a]", "not a list"},
          {bus(""), "at least one station"},
          {bus("a: {address: 1}"), "model: it is missing"},
          {bus("a: {model: azbil-mpc}"), "address: it is missing"}});
}

TEST_F(LoadConfig, TakesOnlyPointsThatFitTheirKey) {
  const auto with = [](const std::string& keys) { return station("azbil-mpc", keys); };
  expect({
      {with("writable: [setpiont]"), R"(azbil-mpc has no point "setpiont" (did you mean "setpoint"?))"},
      {with("writable: [flow]"), "cannot be written"},
      {with("writable: true"), "expected a list of points"},
      {with("points: [reset_total]"), "cannot be read"},
      {with("points: [deviation_low]"), "is an alarm"},
      {with("points: []"), "at least one point"},
      {with("points: [lifetime_total, gas]"), accepted},
      {with("deadband: {mode: 1}"), "is not a number"},
      {with("deadband: {flow: -1}"), "cannot be negative"},
      {with("deadband: {flow: 0,5}"), "has a comma"},
      {with("limits: {flow: [0, 1]}"), "cannot be written"},
      {with("limits: {setpoint: [0, 1,5]}"), "has a comma"},
      {with("limits: {setpoint: 15}"), "expected two numbers"},
      {with("limits: {setpoint: }"), "expected two numbers"},
      {with("limits: {mode: [closed, hold]}"), "unknown value \"hold\""},
      {with("limits: {mode: []}"), "allows none"},
      {with("limits: {reset_total: [true]}"), "has no values to limit"},
      {station("lintec-mc700", "limits: {setpoint: [200, 300]}"), "leaves nothing of the point's range"},
  });
}

TEST_F(LoadConfig, WarnsOfATimeoutRetriesOrGapBelowTheManuals) {
  expect({{station("azbil-cms", "timeout: 500ms"),
           "500ms is less than the 2s that azbil-cms may take to answer [warning]"},
          {station("azbil-cms", "retries: 0"), "0 is fewer than the 2 advised for azbil-cms [warning]"},
          {station("azbil-cms", "gap: 10ms"), "10ms is less than the 50ms that azbil-cms needs [warning]"},
          {station("azbil-cms", "timeout: 0s"), "not between 1ms and 60s"}});
}

TEST_F(LoadConfig, SkipsDefaultsThatApplyOnlyToAnotherStation) {
  const auto mixed = [](const std::string& defaults) {
    return bus(
        "a: {model: lintec-mc700, address: 1}, b: {model: azbil-cms, address: 2}, c: {model: shimaden-mr13, "
        "address: 3}, "
        "d: {model: yokogawa-mvhk, address: 4}, e: {model: azbil-mpc, address: 5}",
        "baud: 9600, format: 8N2, defaults: {poll: 5s, " + defaults + "}");
  };
  const auto all =
      stations(mixed("bcc: xor, valve_type: normally-open, protocol: modbus-rtu, writable: [setpoint], "
                     "limits: {mode: [closed, hold]}, points: [pv]"));
  EXPECT_EQ(names(all.at(0), all.at(0).writable), "setpoint");
  EXPECT_TRUE(all.at(1).writable.empty() && all.at(1).options.empty() && all.at(1).points.size() > 1);
  EXPECT_EQ(all.at(2).options.at("bcc"), "xor");
  EXPECT_EQ(all.at(3).profile->protocol->traits().name, "modbus-rtu");
  EXPECT_EQ(limit(all.at(4), "mode").choices, std::vector<std::string>{"closed"});
  expect({{mixed("writable: [setpiont]"),
           R"(bus "gas": defaults: writable: lintec-mc700 has no point "setpiont")"},
          {mixed("limits: {mode: [closed, shut]}"), "unknown value \"shut\""},
          {mixed("limits: {mode: [hold]}"), "allows none"},
          {mixed("pol: 1s"), "unknown key \"pol\""},
          {bus(mpc, "defaults: {bcc: xor}"), "cpl has no such setting"}});
}

TEST_F(LoadConfig, AStationsOwnLimitsDoNotLiftTheDefaultOnesOnOtherPoints) {
  const auto all = stations(bus("a: {model: azbil-mpc, address: 1, writable: [], limits: {mode: [closed]}}",
                                "defaults: {writable: all, limits: {setpoint: [0, 15], mode: [open]}}"));
  EXPECT_EQ(limit(all.at(0), "setpoint").range, (drivers::Range{Decimal(0), Decimal(15)}));
  EXPECT_EQ(limit(all.at(0), "mode").choices, std::vector<std::string>{"closed"});
  EXPECT_FALSE(all.at(0).all_writable);
}

TEST_F(LoadConfig, RefusesABroadcastOfAModeThatAStationForbids) {
  const auto lintec = [](const std::string& receiver, const std::string& sender) {
    return bus(fmt::format("one: {{address: 1, {}}}, every: {{address: G3, {}}}", receiver, sender),
               "defaults: {model: lintec-mc700}");
  };
  const std::string mode = "writable: [mode]";
  const std::string closed = mode + ", limits: {mode: [closed]}";
  expect({
      {lintec(mode, mode), accepted},
      {lintec("", mode), R"(a broadcast of "mode" also reaches station "one", where "mode" is not writable)"},
      {lintec(mode, "writable: all"), "is not writable"},
      {lintec(closed, mode), "limit the broadcast as tightly"},
      {lintec(closed + ", full_scale: 500, unit: mL/min", closed), accepted},
      {lintec(closed + ", valve_type: normally-open, swap_valve_commands: true", closed),
       "limit the broadcast as tightly"},
      {lintec(closed + ", valve_type: normally-open, swap_valve_commands: false", closed), accepted},
      {lintec("writable: all", "writable: [setpoint]"), "cannot be broadcast"},
  });
}

TEST_F(LoadConfig, RefusesABroadcastOfANumberThatAStationForbids) {
  const auto meters = [](const std::string& receiver, const std::string& sender) {
    return bus(
        fmt::format("one: {{address: 1, {}}}, every: {{address: all, decimals: 1, {}}}", receiver, sender),
        "defaults: {model: yokogawa-mvhk, writable: [alarm1_setpoint], limits: {alarm1_setpoint: [0, 90]}}");
  };
  expect({
      {meters("decimals: 1", ""), accepted},
      {meters("decimals: 1, model: yokogawa-mvtk", "limits: {alarm1_setpoint: [10, 20]}"), accepted},
      {meters("decimals: 1", "limits: {alarm1_setpoint: [0, 90.1]}"), "limit the broadcast as tightly"},
      {meters("decimals: 0", ""), "the same decimals"},
      {meters("", ""), "the same decimals"},
      {meters("protocol: pclink-sum, writable: []", ""), "is not writable"},
      {meters("protocol: ladder, writable: []", ""), accepted},
  });
}

TEST_F(LoadConfig, FollowsABroadcastIntoTheRegistersOfOtherModels) {
  const auto profile = [&](const std::string& name, const std::string& points) {
    write(name, "model: " + name + "\nprotocols: [modbus-rtu]\npoints: {pv: {register: 0}, " + points + "}");
  };
  profile("fan", "speed: {register: 21, access: read-write}");
  profile("pump", "stroke: {register: 20, type: uint32, access: read-write}");
  profile("lamp", "lit: {register: 21, bit: 0, access: read-write}");
  profile("gauge", "");
  const auto wire = [](const std::string& receiver) {
    return bus("every: {profile: fan, address: all, writable: [speed]}, one: {address: 1, " + receiver + "}");
  };
  expect({{wire("profile: pump"), "where \"stroke\" is not writable"},
          {wire("profile: pump, writable: [stroke]"), accepted},
          {wire("profile: pump, writable: all, limits: {stroke: [0, 70000]}"), "limits on \"stroke\""},
          {wire("profile: lamp, writable: all, limits: {lit: [false]}"), "limits on \"lit\""},
          {bus("every: {profile: pump, address: all, writable: all}, one: {profile: fan, address: 1}"),
           "not among its writable points"},
          {bus("every: {profile: pump, address: all, writable: [stroke]}, one: {profile: fan, address: 1, "
               "writable: all, limits: {speed: [0, 9]}}"),
           "limits on \"speed\""},
          {bus("every: {profile: lamp, address: all, writable: [lit]}"), "cannot be broadcast"},
          {wire("profile: gauge"), "not among its writable points"},
          {wire("profile: absent"), "absent"}});
}

TEST_F(LoadConfig, TakesThePasswordFromAFileACredentialOrTheEnvironment) {
  const auto password = [&](const std::string& key) {
    return config("mqtt: {username: u, " + key + "}\n" + bus(mpc)).mqtt.password;
  };
  write("secret", "\xEF\xBB\xBF two words \r\n");
  EXPECT_EQ(password("password_file: secret"), " two words ");
  write("credentials/secret", "from systemd");
  set_variable("CREDENTIALS_DIRECTORY", folder / "credentials");
  EXPECT_EQ(password("password_file: secret"), "from systemd");
  write("credentials/absent", "\n");
  expect({{"mqtt: {username: u, password_file: absent}\n" + bus(mpc),
           "cannot read " + (folder / "absent").string()}});
  set_variable("BROKER_PASSWORD", "from the environment");
  EXPECT_EQ(password("password_env: BROKER_PASSWORD"), "from the environment");
}

TEST_F(LoadConfig, AnUnreadableSecretStopsOnlyTheDaemon) {
  const auto text =
      "mqtt: {url: 'mqtts://b', username: u, password_file: absent, tls: {ca_file: absent}}\n" + bus(mpc);
  EXPECT_EQ(load(text).errors.size(), 2U);
  const auto inspected = load(text, Secrets::inspect);
  EXPECT_TRUE(inspected.config && inspected.warnings.size() == 2);
  const auto skipped = load(text, Secrets::skip);
  EXPECT_TRUE(skipped.config && skipped.warnings.empty());
}

TEST_F(LoadConfig, RefusesAnUnsafeLoginWithoutRepeatingIt) {
  write("two-lines", "user\nhunter2\n");
  for (const auto* keys :
       {"url: 'mqtt://u:hunter2@b'", "url: 'mqtt://b?password=hunter2'", "url: 'u:hunter2'",
        "password: hunter2", "password:hunter2", "username: u, password_env: hunter2",
        "username: u, password_file: two-lines", "password_env: PATH", "tls: {}"}) {
    const auto loaded = load(fmt::format("mqtt: {{{}}}\n", keys) + bus(mpc));
    EXPECT_EQ(loaded.errors.size(), 1U) << keys;
    EXPECT_EQ(joined(loaded.errors).find("hunter2"), std::string::npos) << keys;
  }
}

TEST_F(LoadConfig, ReadsStateDirAndContainerFlagFromTheEnvironment) {
  set_variable("STATE_DIRECTORY", "");
  set_variable("XDG_STATE_HOME", "/xdg");
  EXPECT_EQ(config(bus(mpc)).state_dir, "/xdg/multidrop");
  set_variable("STATE_DIRECTORY", "/one:/two");
  EXPECT_EQ(config(bus(mpc)).state_dir, "/one");
  set_variable("MULTIDROP_IN_CONTAINER", "1");
  expect({{bus(mpc), "required in a container"}, {"gateway: g\n" + bus(mpc), accepted}});
}

TEST_F(LoadConfig, GatewaysThatDifferOnlyInPrefixHaveDifferentClientIds) {
  const auto id = [&](const std::string& prefix) {
    return config("mqtt: {prefix: " + prefix + "}\n" + bus(mpc)).mqtt.client_id;
  };
  EXPECT_EQ(id("a"), id("a"));
  EXPECT_NE(id("a"), id("b"));
}

TEST_F(LoadConfig, AThousandStationsShareOneProfile) {
  std::string text = "buses:\n";
  for (int wire = 0; wire < 32; ++wire) {
    text += fmt::format(
        "  b{0}:\n    port: p{0}\n    defaults: {{model: yokogawa-mvhk, poll: 0s}}\n    stations:\n", wire);
    for (int address = 1; address <= 31; ++address)
      text += fmt::format("      s{0}-{1}: {{address: {1}}}\n", wire, address);
  }
  const auto all = config(text);
  EXPECT_EQ(all.buses.at(31).stations.at(30).profile, all.buses.at(0).stations.at(0).profile);
}

TEST_F(LoadConfig, ForecastsAPollFromItsFramesLatencyAndGap) {
  const auto cycle = [&](const std::string& protocol) {
    const auto all =
        config(bus("a: {model: yokogawa-mvhk, address: 1, gap: 5ms, protocol: " + protocol + "}"));
    return estimate_load(all.buses.at(0)).cycle - 5ms - all.buses.at(0).stations.at(0).profile->latency;
  };
  const LineSpeed speed{9600, {8, 'E', 1}};
  // Four registers: function 03 and its reply; WRM and its reply.
  EXPECT_EQ(cycle("modbus-rtu"), speed.wire_time(8 + 13));
  EXPECT_EQ(cycle("pclink"), speed.wire_time(11 + 25));
}

TEST_F(LoadConfig, ForecastsTheLongerGapBetweenUnlikeStations) {
  const auto cycle = [&](const std::string& members) {
    return estimate_load(config(bus(members)).buses.at(0)).cycle;
  };
  const std::string cms = "b: {model: azbil-cms, address: 2}";
  EXPECT_EQ(cycle(mpc + ", " + cms), cycle(mpc) + cycle(cms) + (50ms - 10ms));
}

TEST_F(LoadConfig, WarnsWhenPeriodsAskForMoreThanTheWireCarries) {
  expect({{station("azbil-cms", "poll: 50ms"), "poll fewer points or raise the speed [warning]"},
          {station("azbil-cms", "poll: 0s"), accepted}});
  EXPECT_EQ(estimate_load(config(station("azbil-cms", "poll: 0s")).buses.at(0)).load(), 1);
}

TEST_F(LoadConfig, TakesSettleFromTheStationItsDefaultsOrItsProfile) {
  write("slow.yaml", "{model: slow, protocols: cpl, settle: 4s, points: {x: {register: 1}}}");
  const auto own = stations(bus(mpc + ", b: {profile: slow.yaml, address: 2}"));
  EXPECT_EQ(own.at(0).settle, 1s);
  EXPECT_EQ(own.at(0).scaling_poll, std::nullopt);
  EXPECT_EQ(own.at(1).settle, 4s);
  const auto given = stations(bus(mpc + ", b: {model: azbil-mpc, address: 2, settle: 0s, scaling_poll: 0s}",
                                  "defaults: {settle: 2s, scaling_poll: 1min}"));
  EXPECT_TRUE(given.at(0).settle == 2s && given.at(0).scaling_poll == 1min);
  EXPECT_TRUE(given.at(1).settle == 0s && given.at(1).scaling_poll == 0s);
  expect({{station("azbil-mpc", "settle: 2min"), "is not between 0s and 60s"},
          {station("lintec-mc700", "scaling_poll: 1s"), "has no effect [warning]"}});
}

TEST_F(LoadConfig, ForecastsTheScalingThatAStationAsksFor) {
  const auto estimate = [&](const std::string& keys) {
    return estimate_load(config(station("azbil-mpc", keys)).buses.at(0));
  };
  const LoadEstimate plain = estimate("");
  const LoadEstimate always = estimate("scaling_poll: 0s");
  EXPECT_GT(always.cycle, plain.cycle);
  EXPECT_EQ(estimate("scaling_poll: 4s").cycle, plain.cycle);
  EXPECT_NEAR(estimate("scaling_poll: 4s").demand - plain.demand, (always.demand - plain.demand) / 4, 1e-9);
}

TEST_F(LoadConfig, WarnsOfANormallyOpenValveUntilItsCommandsAreConfirmed) {
  expect({{station("lintec-mc700", "valve_type: normally-open"),
           "\"swap_valve_commands\" to false, or to true if it does not [warning]"},
          {station("lintec-mc700", "valve_type: normally-open, swap_valve_commands: false"), accepted},
          {station("azbil-mpc", "swap_valve_commands: true"), "has no use for this key"}});
}

TEST_F(LoadConfig, PassesOnAProfilesWarningsOnce) {
  write("meter.yaml", "{model: meter, protocols: modbus-rtu, points: {x: {register: 40001}}}");
  expect({{bus("a: {profile: meter.yaml, address: 1}, b: {profile: meter.yaml, address: 2}"),
           "write 0x9C41 [warning]"}});
}

TEST_F(LoadConfig, WarnsThatVariablesAreNotExpanded) {
  const std::string warning = "variables are not expanded in a config [warning]";
  expect({{"gateway: ${HOSTNAME}\n" + bus(mpc), warning},
          {"mqtt: {prefix: plant/$SITE}\n" + bus(mpc), warning},
          {bus("'${NAME}': {model: azbil-mpc, address: 1}"), warning},
          {"gateway: 5$\nx-note: ${ANYTHING}\n" + bus(mpc), accepted}});
}

TEST_F(LoadConfig, SaysWhyFullWidthCharactersAreRefused) {
  expect({{bus("a: {model: azbil-mpc, address: １}"), "full-width"},
          {station("azbil-mpc", "poll: ５００ms"), "full-width"},
          {station("azbil-mpc", "limits: {setpoint: [0, １５]}"), "full-width"},
          {bus(mpc, "format: ８Ｅ１"), "full-width"},
          {bus("炉１: {model: azbil-mpc, address: 1}"), accepted}});
}

}  // namespace
}  // namespace multidrop::config
