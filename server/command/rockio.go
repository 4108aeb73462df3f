package command

import (
	"time"

	"redrock/rock"
)

// debugRockIO lets tests make the store slow or faulty.
func debugRockIO(c *Call) error {
	store := c.Engine.Tier.Store()
	if len(c.Args) == 3 && c.Is(2, "held") {
		c.Reply.Array(2)
		c.Reply.Count(store.Held(rock.Reads))
		c.Reply.Count(store.Held(rock.Writes))
		return nil
	}
	op := rock.Reads
	if c.Is(2, "write") {
		op = rock.Writes
	} else if !c.Is(2, "read") {
		return c.BadSubcommand()
	}
	var numbers []int
	for i := 4; i < len(c.Args); i++ {
		n, err := c.Int(i)
		if err != nil {
			return err
		}
		numbers = append(numbers, int(n))
	}
	var fault rock.Fault
	switch {
	case len(numbers) == 0 && (c.Is(3, "hold") || c.Is(3, "ok")):
		fault.Hold = c.Is(3, "hold")
	case len(numbers) == 1 && c.Is(3, "delay"):
		fault.Delay = time.Duration(numbers[0]) * time.Millisecond
	case len(numbers) == 2 && (c.Is(3, "fail") || c.Is(3, "corrupt")):
		fault = rock.Fault{After: numbers[0], Fail: numbers[1], Corrupt: c.Is(3, "corrupt")}
	default:
		return c.BadSubcommand()
	}
	store.Inject(op, fault)
	c.Reply.OK()
	return nil
}
