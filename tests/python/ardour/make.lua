-- Saves a session in which a tone flies by: 4 m ahead, from 80 m left to 80 m right in 8 s.

AudioEngine:set_backend("None (Dummy)", "", "")
create_session(os.getenv("SESSION"), "fly-by", 48000)
local track = Session:new_audio_track(2, 2, nil, 1, "Car", ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, true):front()
local plugin = ARDOUR.LuaAPI.new_plugin(Session, "Soundwake", ARDOUR.PluginType.VST3, "")
assert(not plugin:isnil(), "Ardour has not found the plugin")
track:add_processor_by_index(ARDOUR.LuaAPI.new_luaproc(Session, "Test Tone"), 0, nil, true)
track:add_processor_by_index(plugin, 1, nil, true)

local instance, indices = plugin:to_insert():plugin(0), {}
for index = 0, instance:parameter_count() - 1 do indices[instance:parameter_label(index)] = index end

-- A share of a parameter's span. Range is at its most, so X and Y span 600 m.
local function value(name, share)
  local _, results = instance:get_parameter_descriptor(indices[name], ARDOUR.ParameterDescriptor())
  return results[2].lower + share * (results[2].upper - results[2].lower)
end
for name, share in pairs { Coordinates = 1, Range = 1, X = 0.5 + 4 / 600 } do
  assert(ARDOUR.LuaAPI.set_processor_param(plugin, indices[name], value(name, share)), name)
end
local lane = ARDOUR.LuaAPI.plugin_automation(plugin, indices.Y)
lane:add(Temporal.timepos_t(0), value("Y", 0.5 + 80 / 600), false, false)
lane:add(Temporal.timepos_t(8 * 48000), value("Y", 0.5 - 80 / 600), false, false)
local id = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, indices.Y)
plugin:to_automatable():automation_control(id, false):set_automation_state(ARDOUR.AutoState.Play)

-- The engine runs meanwhile, and takes the new values to the plugin.
sleep(0.5)
assert(Session:save_state("", false, false, false, false, false) == 0)
close_session()
