// The worker that the conformance test drives. tests/languages/README.md describes its lines.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"manypeaks"
	pb "manypeaks/manypeakspb"
)

var input = bufio.NewReader(os.Stdin)

func main() {
	for job := read(); len(job) > 1; job = read() {
		var refused *manypeaks.Error
		if err := work(job); errors.As(err, &refused) {
			fmt.Printf("error\t%d\t%s\n", refused.Code, strings.ReplaceAll(refused.Message, "\n", " "))
		} else if errors.Is(err, context.Canceled) {
			fmt.Println("stopped")
		} else if err != nil {
			panic(err)
		}
	}
}

func work(job []string) error {
	mode, address, name := job[0], job[1], job[2]
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	client, err := manypeaks.Connect(ctx, address, manypeaks.Options{
		Token:        job[3],
		TLSCA:        job[4],
		Timeout:      time.Duration(number(job[5]) * float64(time.Second)),
		Patience:     time.Duration(number(job[6]) * float64(time.Second)),
		Worker:       "go",
		FailureLimit: 5,
	})
	if err != nil {
		return err
	}
	defer client.Close()
	var session *manypeaks.Session
	defined := definition(number(job[7]))
	if mode == "fit" {
		defined.Goal, defined.Loss = pb.Goal_GOAL_FIT, pb.Loss_LOSS_ABSOLUTE
	}
	if mode == "pareto" {
		defined.Goal, defined.Algorithm, defined.Options = pb.Goal_GOAL_UNSPECIFIED, "random", nil
		defined.Goals = []*manypeaks.OutputGoal{manypeaks.Minimize("stress"), manypeaks.Maximize("margin")}
		defined.Near = new(0.02)
	}
	if mode == "join" {
		session, err = client.Session(ctx, name)
	} else {
		session, err = client.CreateSession(ctx, name, defined)
	}
	if err != nil {
		return err
	}
	simulate := func(ctx context.Context, t *manypeaks.Trial) (float64, error) {
		fmt.Printf("trial\t%d\t%v\t%v\t%d\t%s\t%t\n",
			t.ID, t.Float("x"), t.Float("r"), t.Int("teeth"), t.Text("alloy"), t.Bool("cooled"))
		switch order := read(); order[0] {
		case "value":
			for i := 2; i < len(order); i += 2 {
				t.Outputs[order[i]] = number(order[i+1])
			}
			return number(order[1]), nil
		case "fail":
			return 0, errors.New(order[1])
		default:
			stop()
			return 0, ctx.Err()
		}
	}
	if mode == "pareto" {
		return pareto(ctx, session, simulate)
	}
	if mode == "fit" {
		err = session.Fit(ctx, func(ctx context.Context, t *manypeaks.Trial) ([]float64, error) {
			value, err := simulate(ctx, t)
			return []float64{-1, value}, err
		})
	} else {
		err = session.Run(ctx, simulate)
	}
	if err != nil {
		return err
	}
	optima, err := session.Optima(ctx)
	if err != nil {
		return err
	}
	for _, o := range optima {
		fmt.Printf("optimum\t%d\t%v\t%v\t%v\t%t\n", o.TrialId, o.Value, o.Params.Float("x"), o.Outputs["stress"], o.Feasible)
	}
	fmt.Println("finished")
	return nil
}

func pareto(ctx context.Context, session *manypeaks.Session, simulate manypeaks.Simulator) error {
	err := session.Pareto(ctx, func(ctx context.Context, t *manypeaks.Trial) error {
		_, err := simulate(ctx, t)
		return err
	})
	if err != nil {
		return err
	}
	designs, err := session.Front(ctx, manypeaks.Selection{Count: 3, Where: "stress < 200"})
	if err != nil {
		return err
	}
	for _, d := range designs {
		fmt.Printf("design\t%d\t%d\t%v\t%v\t%t\n", d.TrialId, d.Family, d.Params.Float("x"), d.Outputs["stress"], d.Beaten)
	}
	fmt.Println("finished")
	return nil
}

func definition(high float64) *manypeaks.Definition {
	return &manypeaks.Definition{
		Variables: []*manypeaks.Variable{
			manypeaks.Range("x", 0, high),
			manypeaks.LogRange("r", 1e-19, 1e-14),
			manypeaks.Steps("teeth", 12, 60, 1),
			manypeaks.Choice("alloy", "steel", "Ötzi's brass"),
			manypeaks.Choice("cooled", true, false),
		},
		Constraints: []*manypeaks.Constraint{manypeaks.AtMost("stress", 250), manypeaks.AtLeast("margin", 0)},
		Goal:        pb.Goal_GOAL_MAXIMIZE,
		Budget:      new(int64(12)),
		Seed:        new(int64(0)),
		Algorithm:   "spso",
		Options:     map[string]*pb.Scalar{"population": manypeaks.Scalar(20)},
	}
}

func read() []string {
	line, _ := input.ReadString('\n')
	return strings.Split(strings.TrimSuffix(line, "\n"), "\t")
}

func number(text string) float64 {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		panic(err)
	}
	return value
}
