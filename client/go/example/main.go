// Finds the four minima of Himmelblau's function.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"
	"math"

	"manypeaks"
)

func main() {
	flag.Parse()
	ctx, address := context.Background(), cmp.Or(flag.Arg(0), manypeaks.DefaultAddress)
	client, err := manypeaks.Connect(ctx, address, manypeaks.Options{})
	check(err)
	defer client.Close()
	session, err := client.CreateSession(ctx, "himmelblau", &manypeaks.Definition{
		Variables: []*manypeaks.Variable{manypeaks.Range("x", -5, 5), manypeaks.Range("y", -5, 5)},
		Budget:    new(int64(400)),
	})
	check(err)
	check(session.Run(ctx, func(_ context.Context, trial *manypeaks.Trial) (float64, error) {
		x, y := trial.Float("x"), trial.Float("y")
		return math.Pow(x*x+y-11, 2) + math.Pow(x+y*y-7, 2), nil
	}))
	optima, err := session.Optima(ctx)
	check(err)
	for _, optimum := range optima {
		fmt.Println(optimum.Value, "at", optimum.Params["x"], optimum.Params["y"])
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
