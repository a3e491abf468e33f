package manypeaks

import (
	"context"

	pb "manypeaks/manypeakspb"
)

// OutputGoal is one of several goals.
type OutputGoal = pb.OutputGoal

// Minimize is a goal for which lower is better.
func Minimize(output string) *OutputGoal {
	return &OutputGoal{Name: output, Goal: pb.Goal_GOAL_MINIMIZE}
}

// Maximize is a goal for which higher is better.
func Maximize(output string) *OutputGoal {
	return &OutputGoal{Name: output, Goal: pb.Goal_GOAL_MAXIMIZE}
}

// ParetoSimulator puts each goal in the trial's Outputs. An error, or NaN or an infinity in a goal,
// fails the trial.
type ParetoSimulator func(ctx context.Context, trial *Trial) error

// Design is a feasible trial on the front, or in a family that comes near it.
type Design struct {
	*pb.Design
	Params Params
}

// Selection picks from the front. Its zero value takes every design.
type Selection struct {
	// Count takes only so many, well spread.
	Count int
	// Where takes only designs for which it holds, such as "mass <= 2.5 and hz >= 40".
	Where string
	// Best names a goal, and takes only the best design of each family in it, best first.
	Best string
	// Minimize and Maximize name an output to set against the value, in a session with one goal.
	Minimize, Maximize string
}

// Pareto is Run for a session with several goals.
func (s *Session) Pareto(ctx context.Context, simulate ParetoSimulator) error {
	return s.run(ctx, func(ctx context.Context, trial *Trial, _ *pb.Result) error {
		return simulate(ctx, trial)
	})
}

// Front returns designs on the trade-off, from the best in the first goal to the worst.
func (s *Session) Front(ctx context.Context, wanted Selection) ([]Design, error) {
	var designs []Design
	seen := map[int64]bool{} // the list can shift between pages
	request := &pb.ListFrontRequest{
		Session:  s.name,
		Count:    int32(wanted.Count),
		Where:    wanted.Where,
		Best:     wanted.Best,
		Minimize: wanted.Minimize,
		Maximize: wanted.Maximize,
	}
	for {
		page, err := s.client.Service.ListFront(ctx, request)
		if err != nil {
			return nil, err
		}
		for _, design := range page.Designs {
			if !seen[design.TrialId] {
				seen[design.TrialId] = true
				designs = append(designs, Design{design, paramsOf(design.Params)})
			}
		}
		if request.PageToken = page.NextPageToken; request.PageToken == "" {
			return designs, nil
		}
	}
}
