-- Wireshark embeds Lua 5.2 or 5.4, according to its version.
std = "min"
read_globals = {
    "base", "Dissector", "DissectorTable", "expert", "Field", "Proto", "ProtoExpert", "ProtoField",
    "register_postdissector",
}
-- An argument that is unused on purpose starts with an underscore.
ignore = {"212/_.*"}
