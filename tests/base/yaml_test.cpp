#include <gtest/gtest.h>

#include <functional>

#include "base/yaml/document.h"
#include "base/yaml/field.h"

namespace multidrop::yaml {
namespace {

using namespace std::string_literals;
using Cases = std::vector<std::pair<std::string, std::string>>;

std::string shown(const Node& node) {
  std::string inside;
  for (const Node& item : node.items()) inside += ' ' + shown(item);
  for (const Entry& entry : node.entries()) inside += ' ' + entry.key.text() + '=' + shown(entry.value);
  return inside.empty() ? node.text() : '(' + inside.substr(1) + ')';
}

/// The result of `read` on the document, or else the errors.
std::string outcome(const std::string& text, const std::function<std::string(const Field&)>& read) {
  Problems problems;
  const auto document = parse(text, "f", problems);
  std::string result = document ? read(Field(*document, problems)) : "";
  if (problems.has_errors()) result.clear();
  for (const auto& error : problems.errors()) result += (result.empty() ? "" : "\n") + error;
  return result;
}

std::string tree(const std::string& text) {
  return outcome(text, [](const Field& top) { return shown(top.node()); });
}

void expect_trees(const Cases& cases) {
  for (const auto& [text, start] : cases)
    EXPECT_EQ(tree(text).substr(0, start.size()), start) << text.substr(0, 80);
}

void expect_values(const std::function<std::string(const Field&)>& read, const Cases& cases) {
  for (const auto& [text, expected] : cases) {
    const auto result = outcome("k: " + text, [&](const Field& top) { return read(Mapping(top).get("k")); });
    if (result.starts_with("f:")) {
      EXPECT_TRUE(expected.starts_with('!') && result.contains(expected.substr(1))) << text << ": " << result;
    } else {
      EXPECT_EQ(result, expected) << text;
    }
  }
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

std::string repeated(std::string_view text, std::size_t times) {
  std::string all;
  for (std::size_t i = 0; i < times; ++i) all += text;
  return all;
}

TEST(Yaml, ReadsTheSameTreeHoweverTheFileWasSaved) {
  for (const auto& text : {
           "炉: 010\nb: [8E1, 🔥]\n"s,
           "\xEF\xBB\xBF炉: 010\r\nb: [8E1, 🔥]\r\n"s,
           "炉: 010\rb: [8E1, 🔥]\r\x1A"s,
           utf16(u"\uFEFF炉: 010\r\nb: [8E1, 🔥]", false),
           utf16(u"\uFEFF炉: 010\nb: [8E1, 🔥]", true),
           utf16(u"# no mark\n炉: 010\nb: [8E1, 🔥]", false),
           "# \x97\xAC\x97\xCA \x95\x5C\n炉: 010 # 20 \xB0 it's \"hot\nb: [8E1, 🔥]\n"s,
           "---\n炉:\t'010'\t\n\t# note\n\t\nb:\n- \"8E1\"\n- 🔥\t\n...\n---\n"s,
           "{\n\t\"\\u7089\":\"010\",\n\t\"b\": [\"8E1\",\"🔥\"]\n}"s,
           R"({"\u7089": "010", "b": ["8E1", "\ud83d\udd25"]})"s,
       }) {
    EXPECT_EQ(tree(text), "(炉=010 b=(8E1 🔥))") << text;
  }
}

TEST(Yaml, MergesAnchorsUnderAMappingsOwnKeys) {
  expect_trees({
      {"a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}", "(a=(x=1 y=2) b=(x=1 y=3))"},
      {"a: &a {x: 1}\nb: &b {x: 2, y: 2}\nc: {<<: [*a, *b]}", "(a=(x=1) b=(x=2 y=2) c=(x=1 y=2))"},
      {"a: &a 5\nb: *a\nnull: 1", "(a=5 b=5 null=1)"},
      {"a: {<<: 5}", "f:1:5: << takes the alias of a mapping"},
      {"a: &a [*a]", "f:1:8: an alias cannot be used inside its own anchor"},
  });
}

TEST(Yaml, NamesTheLineAndCauseOfWhatYamlCppWouldMisread) {
  expect_trees({
      {"a: 1\nb: 2\na: 3", R"(f:3:1: duplicate key "a"; the first is on line 1)"},
      {"a:\n\tb: 1\n  \tc: 2", "f:2:1: a tab indents this line; YAML takes spaces only\nf:3:3: a tab"},
      {"a:\n\u3000b: 1", "f:2:1: a no-break or full-width space"},
      {"a: 1\nb:\u00A02", "f:2:2: a no-break or full-width space follows this colon"},
      {"a: 1\nb：2", "f:2:2: this is a full-width colon"},
      {"a: b：c # d:\u00A0e", "(a=b：c)"},
      {"```yaml\na: 1", "f:1:1: this line is Markdown's"},
      {"流量: \xB0\x43", "f:1:5: this text is not UTF-8"},
      {"a: \"one\nb: 2\n", "f:1:4: this quote is not closed"},
      {"a: 1\nb: 'two\n", "f:2:4: this quote is not closed"},
      {"a: &x \"one\nb: 2\n", "f:1:7: this quote is not closed"},
      {"a: \"one\nb: \"two\"\n", "f:1:4: this quote is not closed"},
      {"a: \"one\n  two\"\nb: it's", "(a=one two b=it's)"},
      {"a: {b: 1\nc: 2\n", "f:1:4: this bracket is not closed"},
      {"a: 1\n---\nb: 2", "f:2:1: a second document"},
      {"a: !secret b", "f:1:4: tags are not supported"},
      {"a: 1\n\0b: 2"s, "f:2:1: this is not a text file"},
      {",", "f:1:1: unexpected comma"},
      {"{a: 1},", "f:1:7: unexpected comma"},
  });
}

TEST(Yaml, RefusesInputPastItsLimits) {
  std::string bomb = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n";
  std::string chain = "a0: &a0 [x]\n";
  for (int level = 1; level < 40; ++level) {
    const std::string name = "a" + std::to_string(level);
    const std::string below = "*a" + std::to_string(level - 1) + ", ";
    bomb.append(name).append(": &").append(name).append(" [").append(repeated(below, 9)).append("]\n");
    chain.append(name).append(": &").append(name).append(" [").append(below).append("]\n");
  }
  expect_trees({
      {repeated("[", 32) + "x" + repeated("]", 32), repeated("(", 32) + "x"},
      {repeated("[", 33) + repeated("]", 33), "f:1:33: nested more than 32 levels deep"},
      {repeated("[", 100'000), "f:1:1: nested more than 32 levels deep"},
      {repeated("- ", 1000), "f:1:65: nested more than 32 levels deep"},
      {chain, "f:32:12: nested more than 32 levels deep"},
      {bomb, "f:6:40: more than 500000 keys and values"},
      {"[" + std::string(1'000'001, ','), "f:1:1: more than 500000 keys and values"},
      {std::string(max_file_size + 1, '#'), "f:1:1: the file is larger than 4 MB"},
  });
  EXPECT_LT(read_file("/dev/zero").bytes.size(), 2 * max_file_size);
  EXPECT_EQ(read_file("/").error, "is a directory");
}

TEST(Yaml, ListsABoundedNumberOfErrors) {
  Problems problems;
  parse(repeated("a: 1\n", 500), "f", problems);
  ASSERT_EQ(problems.errors().size(), Problems::max_listed + 1);
  EXPECT_EQ(problems.errors().back(), "f:102:1: and more; only 100 are listed");
}

TEST(Yaml, ReportsMissingAndUnknownKeysTogether) {
  const auto read = [](const Field& top) {
    Mapping keys(Mapping(top).get("argon").within("station \"argon\""));
    keys.require("address");
    keys.get("poll").duration();
    keys.reject_unknown_keys();
    return "";
  };
  EXPECT_EQ(outcome("argon:\n  poll:\n  x-note: 1\n  adress: 1", read),
            "f:1:1: station \"argon\": the key \"address\" is missing\n"
            "f:2:3: station \"argon\": poll: the value is missing\n"
            "f:4:3: station \"argon\": unknown key \"adress\" (did you mean \"address\"?)");
}

TEST(Yaml, ReadsIntegersInDecimal) {
  expect_values([](const Field& field) { return std::to_string(field.integer(-5, 9600).value_or(0)); },
                {{"010", "10"},
                 {"'9600'", "9600"},
                 {"+7", "7"},
                 {"-5", "-5"},
                 {"9600.0", "9600"},
                 {"9.600", "!not a whole"},
                 {"0x10", "!not a whole"},
                 {"8E1", "!not a whole"},
                 {"9,600", "!has a comma"},
                 {"9601", "!not between -5 and 9600"},
                 {"99999999999999999999999", "!not between"},
                 {"[1]", "!not a list"}});
}

TEST(Yaml, ReadsDurationsAndSizesWithTheirUnits) {
  expect_values([](const Field& field) { return duration_text(field.duration().value_or(1ns)); },
                {{"0.5 s", "500ms"},
                 {"500MS", "500ms"},
                 {"1.5min", "90s"},
                 {"120m", "2h"},
                 {"250us", "0.25ms"},
                 {"0", "0s"},
                 {"500", "!needs a unit"},
                 {"0,5s", "!has a comma"},
                 {"-1s", "!not a duration"},
                 {"fast", "!not a duration"},
                 {"99999999999999999999h", "!longer than a year"}});
  expect_values([](const Field& field) { return std::to_string(field.size().value_or(1)); },
                {{"256MB", "256000000"},
                 {"1.5 KiB", "1536"},
                 {"8gb", "8000000000"},
                 {"256", "!needs a unit"},
                 {"99999999999999GB", "!not a size"}});
}

TEST(Yaml, ReadsWordsInAnyLetterCase) {
  expect_values([](const Field& field) { return field.boolean().value_or(false) ? "true" : "false"; },
                {{"Yes", "true"}, {"'TRUE'", "true"}, {"off", "false"}, {"ture", "!neither true nor false"}});
  expect_values([](const Field& field) { return field.choice({"low-first", "high-first"}).value_or(""); },
                {{"Low_First", "low-first"},
                 {"hihg-first", R"(!did you mean "high-first")"},
                 {"big", "!use low-first or high-first"}});
}

TEST(Yaml, NeverTakesADecimalCommaForASeparator) {
  const auto range = [](const Field& field) {
    const auto ends = field.range().value_or(std::pair<Decimal, Decimal>{});
    return ends.first.text() + ".." + ends.second.text();
  };
  expect_values(range, {{"[0,15]", "0..15"},
                        {"[-0.5, '1.5']", "-0.5..1.5"},
                        {"[0, 1,5]", R"(!"1,5" has a comma)"},
                        {"[0,5, 15]", R"(!"0,5" has a comma)"},
                        {"[0,1,5]", "!not a comma"},
                        {"[2, 1]", "!above the high end"}});
  const auto first = [](const Field& field) {
    return field.entries().at(0).decimal().value_or(Decimal()).text();
  };
  expect_values(first, {{"{a: 0,5}", R"(!"0,5" has a comma)"},
                        {"{a: 1,5s, b: 2}", R"(!"1,5s" has a comma)"},
                        {"\n  a: 0,5", "!has a comma"},
                        {"{a: 1,2: b}", "1"}});
}

}  // namespace
}  // namespace multidrop::yaml
