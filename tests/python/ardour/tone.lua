ardour { ["type"] = "dsp", name = "Test Tone", category = "Generator", license = "MIT", author = "Soundwake",
  description = "A steady 1 kHz on both channels" }

function dsp_ioconfig() return { { audio_in = 2, audio_out = 2 } } end

local step, frame = 0, 0

function dsp_init(rate) step = 2 * math.pi * 1000 / rate end

function dsp_run(_, outputs, frames)
  local block = {}
  for index = 1, frames do block[index] = 0.25 * math.sin(step * (frame + index)) end
  frame = frame + frames
  for _, output in ipairs(outputs) do output:set_table(block, frames) end
end
