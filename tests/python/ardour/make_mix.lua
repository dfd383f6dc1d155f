-- Saves a session of eight linked tracks with a tone each. Only the last is told to turn the head.

AudioEngine:set_backend("None (Dummy)", "", "")
create_session(os.getenv("SESSION"), "mix", 48000)
local names = { "Drums", "Bass", "Guitar", "Keys", "Lead vocal", "Choir", "Strings", "Shaker" }

-- Sets a parameter to a share of its span.
local function set(plugin, name, share)
  local instance = plugin:to_insert():plugin(0)
  for index = 0, instance:parameter_count() - 1 do
    if instance:parameter_label(index) == name then
      local _, results = instance:get_parameter_descriptor(index, ARDOUR.ParameterDescriptor())
      assert(ARDOUR.LuaAPI.set_processor_param(plugin, index, results[2].lower + share * (results[2].upper - results[2].lower)))
    end
  end
  -- The engine runs meanwhile, and takes the new value to the plugin.
  sleep(0.15)
end

local plugin
for number, name in ipairs(names) do
  local track = Session:new_audio_track(2, 2, nil, 1, name, ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, true):front()
  local tone = ARDOUR.LuaAPI.new_luaproc(Session, "Test Tone")
  plugin = ARDOUR.LuaAPI.new_plugin(Session, "Soundwake", ARDOUR.PluginType.VST3, "")
  track:add_processor_by_index(tone, 0, nil, true)
  track:add_processor_by_index(plugin, 1, nil, true)
  ARDOUR.LuaAPI.set_processor_param(tone, 0, 200 * number)
  set(plugin, "Azimuth", (number - 0.5) / 8)
  set(plugin, "Gain", 0.5)
  set(plugin, "Shared Listener", 1)
end
set(plugin, "Head Yaw", 0.5 + 30 / 360)

assert(Session:save_state("", false, false, false, false, false) == 0)
close_session()
