// A Cap'n Proto compiler plugin. For NAME.capnp it writes:
//   NAME.hpp          a plain C++ struct for each struct, free of Cap'n Proto's headers
//   NAME.convert.hpp  functions that copy each to and from Cap'n Proto's own generated classes
//   NAME.cpp          their bodies, and each struct's descriptor
// Names become snake_case. Declare a struct before its use. Unions, groups, generics and defaults are refused.

#include "messages/kj_comparisons.hpp"

#include <capnp/schema-loader.h>
#include <capnp/schema.capnp.h>
#include <capnp/serialize.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cctype>
#include <filesystem>
#include <fstream>
#include <optional>
#include <stdexcept>
#include <vector>

namespace {

using capnp::schema::Type;
using annotation_list = capnp::List<capnp::schema::Annotation>::Reader;
using fmt::format;

// From annotations.capnp.
constexpr uint64_t as_annotation = 0xd1a0000000000001;
constexpr uint64_t optional_annotation = 0xd1a0000000000002;
constexpr uint64_t shared_annotation = 0xd1a0000000000003;
constexpr uint64_t ordered_annotation = 0xd1a0000000000004;
constexpr uint64_t extensible_annotation = 0xd1a0000000000005;

std::optional<capnp::schema::Value::Reader> annotation(annotation_list all, uint64_t id) {
  for (auto one : all) {
    if (one.getId() == id) return one.getValue();
  }
  return std::nullopt;
}

std::string snake_case(std::string_view name) {
  std::string out;
  for (const char letter : name) {
    if (std::isupper(letter) != 0 && !out.empty() && out.back() != ':') out += '_';
    out += static_cast<char>(std::tolower(letter));
  }
  return out;
}

/// "Outer::Inner", from "file.capnp:Outer.Inner".
std::string scoped_name(capnp::Schema schema) {
  const std::string display = schema.getProto().getDisplayName();
  std::string out;
  for (const char letter : display.substr(display.find(':') + 1)) out += letter == '.' ? "::" : std::string(1, letter);
  return out;
}

std::string plain_name(capnp::Schema schema) {
  return "::strew::" + snake_case(scoped_name(schema));
}

std::string schema_name(capnp::Schema schema) {
  return "::strew::schema::" + scoped_name(schema);
}

bool is_extensible(capnp::Schema schema) {
  return annotation(schema.getProto().getAnnotations(), extensible_annotation).has_value();
}

unsigned bits_of(Type::Which which) {
  if (which == Type::BOOL) return 1;
  if (which == Type::ENUM) return 16;
  if (which == Type::FLOAT64) return 64;
  if (which >= Type::INT8 && which <= Type::INT64) return 8U << (which - Type::INT8);
  return which >= Type::UINT8 && which <= Type::UINT64 ? 8U << (which - Type::UINT8) : 0;
}

/// The bits of the data section that the struct's fields take, as the elements of an array of bytes.
std::string known_bits(capnp::StructSchema schema) {
  std::vector<unsigned> bytes(size_t{8} * schema.getProto().getStruct().getDataWordCount());
  for (auto field : schema.getFields()) {
    const unsigned width = bits_of(field.getType().which());
    const unsigned first = field.getProto().getSlot().getOffset() * width;
    for (unsigned bit = first; bit < first + width; ++bit) bytes.at(bit / 8) |= 1U << (bit % 8);
  }
  return format("{}", fmt::join(bytes, ", "));
}

std::string number_type(Type::Which which) {
  if (which == Type::BOOL) return "bool";
  if (which == Type::FLOAT64) return "double";
  if (which >= Type::INT8 && which <= Type::INT64) return format("int{}_t", 8 << (which - Type::INT8));
  if (which >= Type::UINT8 && which <= Type::UINT64) return format("uint{}_t", 8 << (which - Type::UINT8));
  throw std::runtime_error("a field has a type that is not mirrored");
}

/// One value that is not a list: its C++ type, and formats of the expressions that convert it.
struct element {
  std::string type;
  std::string to_schema;
  std::string from_schema;
};

element element_of(capnp::Type type, annotation_list notes) {
  if (type.isStruct()) return {plain_name(type.asStruct()), "", ""};
  if (type.isText()) return {"std::string", "as_text({})", "string_of({})"};
  if (type.isData() && annotation(notes, shared_annotation)) {
    return {"::strew::buffer", "as_data({}.view())", "buffer_of({}, source)"};
  }
  if (type.isData()) return {"std::string", "as_data({})", "string_of({})"};
  if (type.isEnum()) {
    const auto name = plain_name(type.asEnum());
    return {name, format("static_cast<{}>({{}})", schema_name(type.asEnum())),
            format("static_cast<{}>(checked_enum(static_cast<uint16_t>({{}}), {}))", name,
                   type.asEnum().getEnumerants().size())};
  }
  if (const auto strong = annotation(notes, as_annotation)) {
    const auto name = format("::strew::{}", strong->getText().cStr());
    return {name, "raw({})", format("static_cast<{}>({{}})", name)};
  }
  return {number_type(type.which()), "{}", "{}"};
}

struct field_code {
  std::string member;
  std::string write;
  std::string read;
};

field_code code_for(capnp::StructSchema::Field field) {
  const auto proto = field.getProto();
  if (!proto.isSlot() || proto.getSlot().getHadExplicitDefault()) throw std::runtime_error("a group or a default");
  std::string title = proto.getName();
  const auto name = snake_case(title);
  title[0] = static_cast<char>(std::toupper(title[0]));
  const bool is_list = field.getType().isList();
  const auto type = is_list ? field.getType().asList().getElementType() : field.getType();
  const auto item = element_of(type, proto.getAnnotations());
  const auto to = [&](const std::string& value) { return format(fmt::runtime(item.to_schema), value); };
  const auto from = [&](const std::string& value) { return format(fmt::runtime(item.from_schema), value); };
  // A struct with unknown fields needs more room than its own builder gives it.
  const bool grows = type.isStruct() && is_extensible(type.asStruct());
  const auto wire = grows ? schema_name(type.asStruct()) : "";
  const auto slot = format("pointer_in(kj::cp(to), {})", proto.getSlot().getOffset());
  const auto fresh = [&](const std::string& value) {
    return grows ? format("room_for<{}>({}, {})", wire, slot, value) : format("to.init{}()", title);
  };

  if (is_list) {
    const auto at = format("value.{}[i]", name);
    const auto list = grows ? format("room_for_all<{}>({}, value.{})", wire, slot, name)
                            : format("to.init{}(value.{}.size())", title, name);
    const auto place = grows ? format("list[i].as<{}>()", wire) : "list[i]";
    return {format("std::vector<{}> {}{{}};", item.type, name),
            format("if (!value.{}.empty()) {{ auto list = {}; for (unsigned i = 0; i < list.size(); ++i) {}; }}", name,
                   list, type.isStruct() ? format("write({}, {})", at, place) : format("list.set(i, {})", to(at))),
            format("{{ auto list = from.get{1}(); value.{0}.resize(checked_count(list.size(), source)); "
                   "for (unsigned i = 0; i < list.size(); ++i) {2}; }}",
                   name, title,
                   type.isStruct() ? format("read({}, list[i], source)", at) : format("{} = {}", at, from("list[i]")))};
  }

  if (annotation(proto.getAnnotations(), optional_annotation)) {
    if (!type.isStruct()) throw std::runtime_error("only a struct can be optional: " + name);
    return {format("std::optional<{}> {}{{}};", item.type, name),
            format("if (value.{0}) write(*value.{0}, {1});", name, fresh("*value." + name)),
            format("if (from.has{1}()) read(value.{0}.emplace(), from.get{1}(), source);", name, title)};
  }
  const auto member = format("{} {}{{}};", item.type, name);
  if (type.isStruct()) {
    return {member, format("write(value.{}, {});", name, fresh("value." + name)),
            format("read(value.{}, from.get{}(), source);", name, title)};
  }
  const auto guard = type.isText() || type.isData() ? format("if (!value.{}.empty()) ", name) : "";
  return {member, format("{}to.set{}({});", guard, title, to("value." + name)),
          format("value.{} = {};", name, from(format("from.get{}()", title)))};
}

class file_writer {
public:
  explicit file_writer(const capnp::SchemaLoader& loader) : loader_(loader) {}

  void write(capnp::schema::CodeGeneratorRequest::RequestedFile::Reader file) {
    const auto stem = std::filesystem::path(file.getFilename().cStr()).stem().string();
    std::string plain_includes;
    std::string convert_includes;
    for (auto import : file.getImports()) {
      const std::filesystem::path path = import.getName().cStr();
      if (path.is_absolute() || path.stem() == "annotations") continue;
      plain_includes += format("#include \"messages/{}.hpp\"\n", path.stem().string());
      convert_includes += format("#include \"messages/{}.convert.hpp\"\n", path.stem().string());
    }
    add_nested(loader_.get(file.getId()));
    save(stem + ".hpp",
         format("#pragma once\n#include <compare>\n#include <vector>\n#include \"messages/encoding.hpp\"\n"
                "#include \"messages/ids.hpp\"\n{}namespace strew {{\n{}}}\n",
                plain_includes, structs_));
    save(stem + ".convert.hpp",
         format("#pragma once\n#include \"messages/conversion.hpp\"\n#include \"messages/{0}.capnp.h\"\n"
                "#include \"messages/{0}.hpp\"\n{1}namespace strew::conversion {{\n{2}}}\n",
                stem, convert_includes, declarations_));
    save(
        stem + ".cpp",
        format("#include \"messages/{0}.convert.hpp\"\nnamespace strew::conversion {{\n{1}}}\nnamespace strew {{\n{2}"
               "void list_{0}_types(std::vector<const message_type*>& all) {{ all.insert(all.end(), {{{3}}}); }}\n}}\n",
               stem, functions_, descriptors_, listed_));
  }

private:
  static void save(const std::string& path, const std::string& text) {
    if (!(std::ofstream(path) << "// Generated. Edit the schema instead.\n" << text << std::flush)) {
      throw std::runtime_error("cannot write " + path);
    }
  }

  void add_nested(capnp::Schema scope) {
    for (auto nested : scope.getProto().getNestedNodes()) {
      const auto schema = loader_.get(nested.getId());
      const auto name = snake_case(nested.getName().cStr());
      if (schema.getProto().isEnum()) add_enum(name, schema.asEnum());
      if (schema.getProto().isStruct()) add_struct(name, schema.asStruct());
    }
  }

  void add_enum(const std::string& name, capnp::EnumSchema schema) {
    structs_ += format("enum class {} : uint16_t {{", name);
    for (auto value : schema.getEnumerants()) structs_ += snake_case(value.getProto().getName().cStr()) + ", ";
    structs_ += "};\n";
  }

  void add_struct(const std::string& name, capnp::StructSchema schema) {
    if (schema.getUnionFields().size() > 0) throw std::runtime_error("a union in " + name);
    structs_ += format("struct {} {{\n  static const message_type descriptor;\n", name);
    add_nested(schema);
    std::string writes;
    std::string reads;
    for (auto field : schema.getFields()) {
      const auto code = code_for(field);
      structs_ += format("  {}\n", code.member);
      writes += format("  {}\n", code.write);
      reads += format("  {}\n", code.read);
    }
    const auto sizes = schema.getProto().getStruct();
    if (is_extensible(schema)) {
      structs_ += "  ::strew::buffer unknown{};\n";
      writes += "  restore_unknown(value.unknown, kj::cp(to));\n";
      reads += format(
          "  static constexpr std::array<uint8_t, {}> known{{{}}};\n  value.unknown = unknown_in(kj::cp(from), known, "
          "{});\n",
          8 * sizes.getDataWordCount(), known_bits(schema), sizes.getPointerCount());
    }
    const bool ordered = annotation(schema.getProto().getAnnotations(), ordered_annotation).has_value();
    structs_ +=
        format("  {}(const {}&) const = default;\n}};\n", ordered ? "auto operator<=>" : "bool operator==", name);
    const auto plain = plain_name(schema);
    const auto wire = schema_name(schema);
    const auto write = format("void write(const {}& value, {}::Builder to)", plain, wire);
    const auto read = format("void read({}& value, {}::Reader from, const buffer& source)", plain, wire);
    declarations_ += format("{};\n{};\n", write, read);
    functions_ += format("{} {{\n{}}}\n{} {{\n{}}}\n", write, writes, read, reads);
    descriptors_ += format(
        "const message_type {0}::descriptor{{{1:#x}U, \"{0}\",\n"
        "  [](const void* value, root_builder& root) {{\n"
        "    conversion::write(*static_cast<const {2}*>(value), {4}); }},\n"
        "  [](void* value, const root_reader& root) {{\n"
        "    conversion::read(*static_cast<{2}*>(value), root.pointer.getAs<{3}>(), root.source); }},\n"
        "  []() -> std::shared_ptr<void> {{ return {{static_cast<void*>(new {2}), "
        "+[](void* value) {{ delete static_cast<{2}*>(value); }}}}; }}}};\n",
        snake_case(scoped_name(schema)), schema.getProto().getId(), plain, wire,
        is_extensible(schema)
            ? format("conversion::room_for<{}>(root.pointer, *static_cast<const {}*>(value))", wire, plain)
            : format("root.pointer.initAs<{}>()", wire));
    listed_ += format("&{}::descriptor, ", plain);
  }

  const capnp::SchemaLoader& loader_;
  std::string structs_, declarations_, functions_, descriptors_, listed_;
};

}  // namespace

int main() {
  try {
    capnp::StreamFdMessageReader input(STDIN_FILENO);
    const auto request = input.getRoot<capnp::schema::CodeGeneratorRequest>();
    capnp::SchemaLoader loader;
    for (auto node : request.getNodes()) loader.load(node);
    for (auto file : request.getRequestedFiles()) file_writer(loader).write(file);
    return 0;
  } catch (const std::exception& failure) {
    (void)std::fprintf(stderr, "cannot mirror the schema: %s\n", failure.what());
    return 1;
  }
}
