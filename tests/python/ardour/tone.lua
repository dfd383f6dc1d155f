ardour { ["type"] = "dsp", name = "Test Tone", category = "Generator", license = "MIT", author = "Soundwake",
  description = "A steady tone on both channels" }

function dsp_ioconfig() return { { audio_in = 2, audio_out = 2 } } end

function dsp_params() return { { ["type"] = "input", name = "Hz", min = 20, max = 20000, default = 1000 } } end

local rate, frame = 0, 0

function dsp_init(sample_rate) rate = sample_rate end

function dsp_run(_, outputs, frames)
  local block, step = {}, 2 * math.pi * CtrlPorts:array()[1] / rate
  for index = 1, frames do block[index] = 0.25 * math.sin(step * (frame + index)) end
  frame = frame + frames
  for _, output in ipairs(outputs) do output:set_table(block, frames) end
end
